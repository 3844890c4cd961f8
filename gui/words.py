"""Numbers and errors as the screen says them. What is unknown is a dash, never 0."""

import math
import re
import traceback
from pathlib import Path

from pivr.errors import PivrError

UNKNOWN = "—"
_STAMPED = re.compile(r"(\d{4})\.(\d\d)\.(\d\d)_(\d\d)-(\d\d)-(\d\d)_?(.*)")


def exact_span(seconds: float) -> str:
    """In the largest unit that keeps it exact."""
    for unit, unit_s in (("h", 3600), ("min", 60)):
        if seconds and seconds % unit_s == 0:
            return f"{seconds / unit_s:g} {unit}"
    return f"{1000 * seconds:.10g} ms" if 0 < seconds < 0.1 else f"{seconds:.10g} s"


def number(value: float | None, unit: str = "", digits: int = 0) -> str:
    return UNKNOWN if value is None or math.isnan(value) else f"{value:.{digits}f} {unit}".strip()


def percent(share: float | None) -> str:
    """Rounded down, so that 100 % means all."""
    return UNKNOWN if share is None else f"{math.floor(100 * share + 1e-9)} %"


def run_of(folder: Path) -> Path:
    """The folder of several animals that this is one of; else itself."""
    is_part = folder.name.startswith(("arena-", "animal-")) and _STAMPED.fullmatch(folder.parent.name)
    return folder.parent if is_part else folder


def whole_name(folder: Path) -> str:
    """For what is made from a result, since every run has an arena-1."""
    return folder.name if run_of(folder) == folder else f"{folder.parent.name}_{folder.name}"


def trial_name(folder: Path) -> str:
    """ "09:30:05  CantonS" for a result's folder."""
    parts = _STAMPED.fullmatch(whole_name(folder))
    return f"{parts[4]}:{parts[5]}:{parts[6]}  {parts[7]}".strip() if parts else folder.name


def trial_day(folder: Path) -> str:
    parts = _STAMPED.fullmatch(folder.name)
    return "-".join(parts.groups()[:3]) if parts else ""


def short_path(path: Path) -> str:
    return str("~" / path.relative_to(Path.home()) if path.is_relative_to(Path.home()) else path)


def explained(error: BaseException) -> str:
    """A sentence and a next step, also for what nobody foresaw."""
    if isinstance(error, PivrError):
        return str(error)
    if isinstance(error, OSError):
        place = Path(error.filename).name if error.filename else "A file"
        return (
            f"{place} cannot be used: {error.strerror or error}. Check that its disk is there and has room."
        )
    traceback.print_exception(error)
    return (
        f"This is a fault in pivr ({type(error).__name__}: {error}). A running trial is not affected. "
        "Try again, and report it if it comes back."
    )
