"""One task, wherever it runs. Its result is made out of sight, and appears whole or not at all."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event
from typing import Literal, NamedTuple, TypeAlias

from pivr import __version__
from pivr.errors import InputError, PivrError
from pivr.new_files import drafting, numbered
from pivr.retracking.plan import Task
from pivr.retracking.tracked import OVERLAY_NAME, OnProgress, TrackedFilm, read_receipt, write_receipt
from pivr.video.film import open_film

UNFINISHED_NAME = ".unfinished"
_STAMP_LENGTH = len("2026.03.14_09-30-05_")
_TRACKING_SHARE = 0.1
"""Of a film's bar, if an overlay follows, which takes far longer."""

Status: TypeAlias = Literal["tracked", "done before", "failed", "stopped"]


class Report(NamedTuple):
    film: Path
    label: str
    """The film's path within the batch."""
    status: Status
    tracked: TrackedFilm | None = None
    """A failed or stopped film can have a part."""
    error: PivrError | None = None


class _StoppedError(Exception):
    """Leaves the drawing of an overlay."""


def run_task(task: Task, on_progress: OnProgress = lambda *_: None, stop: Event | None = None) -> Report:
    """Whatever goes wrong is in the report, so that a batch goes on."""
    stop, tracked = stop or Event(), task.earlier
    split = 0.0 if tracked else _TRACKING_SHARE if task.overlay else 1.0

    def part(start: float, end: float) -> OnProgress:
        return lambda doing, share: on_progress(
            doing, None if share is None else start + share * (end - start)
        )

    try:
        if task.pivr_version != __version__:
            raise PivrError(f"A worker has pivr {__version__}, not {task.pivr_version}. Install the same.")
        tracked = tracked or (None if stop.is_set() else _track(task, part(0, split), stop))
        if tracked is None or tracked.was_stopped:
            return Report(task.film, task.label, "stopped", tracked)
        if task.overlay and _lacks_overlay(tracked):
            _add_overlay(task, tracked, part(split, 1), stop)
    except _StoppedError:
        return Report(task.film, task.label, "stopped", tracked)
    except Exception as error:
        return failure(task, error, tracked)
    if tracked.fault:
        kept = InputError(f"{tracked.fault}\nWhat was tracked until then is in {tracked.folder}")
        return failure(task, kept, tracked)
    return Report(task.film, task.label, "done before" if task.earlier else "tracked", tracked)


def failure(task: Task, error: BaseException, tracked: TrackedFilm | None = None) -> Report:
    if not isinstance(error, PivrError):
        error = PivrError(f"{task.film} could not be tracked: {type(error).__name__}: {error}")
    return Report(task.film, task.label, "failed", tracked, error)


def has_work(task: Task) -> bool:
    return task.earlier is None or (task.overlay and _lacks_overlay(task.earlier))


@contextmanager
def _workplace(out: Path, prefix: str) -> Iterator[Path]:
    """A hidden folder on the disk of the results, from where a rename brings one into place."""
    try:
        try:
            folder = _new_hidden_folder(out, prefix)
        except FileNotFoundError:  # another command into the same `out` was tidying up
            folder = _new_hidden_folder(out, prefix)
    except OSError as error:
        cause = "it is a file" if out.is_file() else error.strerror
        raise InputError(f"Results cannot be written to {out}: {cause}. Choose another --out.") from error
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _new_hidden_folder(out: Path, prefix: str) -> Path:
    (out / UNFINISHED_NAME).mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix=prefix, dir=out / UNFINISHED_NAME))


def require_writable(out: Path) -> None:
    with _workplace(out, "probe-"):
        pass


def tidy(out: Path) -> None:
    with suppress(OSError):  # it is still in use, or holds what a kill left
        (out / UNFINISHED_NAME).rmdir()


def _track(task: Task, on_progress: OnProgress, stop: Event) -> TrackedFilm | None:
    on_progress("loading the tracker", None)  # the first time, this compiles it
    from pivr.retracking.one_film import track_film

    with _workplace(task.out, f"{task.fingerprint}-") as hidden:
        tracked = track_film(
            task.film,
            hidden,
            task.settings,
            name=task.name,
            on_progress=on_progress,
            stop=stop,
            all_cores=not task.in_batch,
        )
        if tracked.was_stopped and (task.in_batch or not tracked.tracks[0].summary.frames):
            return None
        write_receipt(tracked, task.fingerprint)
        tracked = _bring_into_place(task, tracked)
    if task.in_batch:
        for left_by_a_kill in (task.out / UNFINISHED_NAME).glob(f"{task.fingerprint}-*"):
            shutil.rmtree(left_by_a_kill, ignore_errors=True)
    return tracked


def _bring_into_place(task: Task, tracked: TrackedFilm) -> TrackedFilm:
    home, name = task.out / task.place, tracked.folder.name
    home.mkdir(parents=True, exist_ok=True)
    if task.in_batch:  # a worker can die after its result is in place, and its task then runs again
        namesakes = (
            other for other in home.iterdir() if other.name.startswith(name[_STAMP_LENGTH:], _STAMP_LENGTH)
        )
        for mark, twin in filter(None, map(read_receipt, namesakes)):
            if mark == task.fingerprint:
                return twin
    return tracked._replace(
        folder=next(path for path in numbered(home, name) if _moved(tracked.folder, path))
    )


def _moved(folder: Path, target: Path) -> bool:
    if target.exists():
        return False
    try:
        folder.rename(target)
    except OSError:
        if target.exists():  # another process was quicker
            return False
        raise
    return True


def _lacks_overlay(tracked: TrackedFilm) -> bool:
    return not (tracked.folder / OVERLAY_NAME).exists()


def _add_overlay(task: Task, tracked: TrackedFilm, on_progress: OnProgress, stop: Event) -> None:
    from pivr.analysis.overlay import write_overlay

    def on_drawn(share: float) -> None:
        if stop.is_set():
            raise _StoppedError
        on_progress("drawing the overlay", share)

    with open_film(task.film, task.settings.fps) as film, drafting(tracked.folder / OVERLAY_NAME) as draft:
        write_overlay(tracked.folder, draft, film, on_progress=on_drawn)
