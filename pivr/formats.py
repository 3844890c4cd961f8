"""Other programs' files. An entry point names each `Format`, which is asked whether a file is its own."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from pivr import plugins

if TYPE_CHECKING:
    from pivr.checking.report import Report
    from pivr.experiment.model import Experiment
    from pivr.rig.profile import RigProfile


class Conversion(NamedTuple):
    """What `pivr convert` was asked for."""

    source: Path
    target: Path
    to: str | None = None
    fps: float | None = None
    lens: Path | None = None
    like: Path | None = None
    """A file that gives what the source lacks, such as a calibration or an arena."""
    on_progress: Callable[[float], object] = lambda share: None
    """Told the share that is done by a slow conversion, which it cancels by raising."""

    @property
    def wanted(self) -> str:
        """The format that --to or the target's ending names; empty for a folder."""
        return self.to or self.target.suffix.lower().removeprefix(".")


class Hints(NamedTuple):
    """What the user said about a recording that its file does not."""

    fps: float | None = None
    ball_radius_mm: float | None = None
    group: str = ""


class Format(NamedTuple):
    """Its module must load quickly: every format is asked about every file."""

    name: str
    """As in "FicTrac tracks (.dat)"."""
    recognises: Callable[[Path], bool]
    """By its ending, or a look at its start. It may be given a folder, and never raises."""
    report: "Callable[[Path], Report]"
    """For `pivr check`."""
    converts: Callable[[Conversion], bool] | None = None
    convert: Callable[[Conversion], list[Path]] | None = None
    """Whatever `converts` took, to or from this format. Returns what it wrote, and overwrites nothing."""
    to_results: Callable[[Path, Path, Hints], list[Path]] | None = None
    """For a recording: writes it into a folder as results of ours, for `pivr analyze`, and returns those."""
    to_experiment: "Callable[[Path], Experiment] | None" = None
    """For a protocol that `pivr run` takes as it is."""
    report_for_rig: "Callable[[Path, RigProfile], Report] | None" = None
    """For `pivr check --rig`, where the rig matters."""


def all_formats() -> Iterator[Format]:
    return (plugins.load(plugins.FORMATS, name, "format") for name in plugins.names(plugins.FORMATS))


def converted(request: Conversion) -> list[Path] | None:
    """None if no format takes it on."""
    takers = (known.convert for known in all_formats() if known.converts and known.converts(request))
    return convert(request) if (convert := next(takers, None)) else None


def format_of(path: Path) -> Format | None:
    return next((known for known in all_formats() if known.recognises(path)), None)


def start_of(path: Path, most_bytes: int) -> str:
    """For `recognises`: the ASCII in a file's start, in any encoding. Empty if it cannot be read."""
    try:
        if not path.is_file():
            return ""
        with path.open("rb") as file:
            start = file.read(most_bytes)
    except (OSError, ValueError):
        return ""
    # Without zeros, UTF-16 reads like ASCII.
    return start.replace(b"\0", b"").replace(b"\r", b"\n").decode("ascii", errors="ignore")
