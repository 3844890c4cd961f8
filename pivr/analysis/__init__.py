"""From result folders to numbers and pictures. docs/analysis-python.md lists the public names."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pivr.analysis.corrected_copy import swap_head_and_tail
    from pivr.analysis.numbers import key_numbers
    from pivr.analysis.settings import Analysis
    from pivr.analysis.statistics import compare_groups, compare_paired
    from pivr.analysis.trial import read_track

__all__ = ["Analysis", "compare_groups", "compare_paired", "key_numbers", "read_track", "swap_head_and_tail"]

# Loaded on first use, so that drawing an overlay needs no pandas.
_LAZY = {
    "Analysis": "settings",
    "compare_groups": "statistics",
    "compare_paired": "statistics",
    "key_numbers": "numbers",
    "read_track": "trial",
    "swap_head_and_tail": "corrected_copy",
}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
