"""Tracking films after the fact."""
