"""`pivr analyze`: from a cohort's numbers to tables, figures and one page."""

from pivr.report.writing import Findings, analyze

__all__ = ["Findings", "analyze"]
