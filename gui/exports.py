"""What can be made from a result. Each goes into a folder of its own kind, and none changes the result."""

from collections.abc import Callable, Sequence
from pathlib import Path

from pivr.arrays import Grey
from pivr.errors import InputError, PivrError
from pivr.formats import Conversion, converted
from pivr.new_files import free_name
from pivr.recording.result import Result
from pivr.words import counted

from .chores import Chore
from .screen import Screen
from .sticks import copy_to_stick, find_sticks
from .words import run_of, short_path, whole_name

CORRECTED, RETRACKED, VIDEOS, REHEARSALS = "corrected", "retracked", "videos", "rehearsals"


def save_swapped(
    screen: Screen, folder: Path, stretch_s: tuple[float, float], then: Callable[[Path], object]
) -> None:
    def swap(chore: Chore[Path]) -> Path:
        from pivr.analysis.corrected_copy import swap_head_and_tail

        chore.doing = "Writing a corrected copy. The trial itself stays as it is."
        return swap_head_and_tail(
            folder, free_name(screen.memory.folder / CORRECTED, whole_name(folder)), [stretch_s]
        )

    Chore(screen, "Swap head and tail", swap, then).begin()


def export_video(screen: Screen, result: Result, landscape: Grey | None) -> None:
    def export(chore: Chore[Path]) -> Path:
        from pivr.analysis.overlay import write_overlay

        target = free_name(screen.memory.folder / VIDEOS, whole_name(result.folder), ".mp4")

        def on_progress(share: float) -> None:
            chore.share = share
            if chore.stop.is_set():
                raise PivrError("It was cancelled.")

        target.parent.mkdir(parents=True, exist_ok=True)
        if result.arena.is_map:
            chore.doing = "Drawing what the animal saw. This can take longer than the trial did."
            converted(Conversion(result.folder, target, "view", on_progress=on_progress))
        else:
            chore.doing = "Drawing the track on each frame."
            write_overlay(result.folder, target, landscape=landscape, on_progress=on_progress)
        return target

    Chore(
        screen, "Export mp4", export, lambda path: screen.window.tell(f"Saved in {short_path(path.parent)}")
    ).begin()


def retrack(screen: Screen, film: Path, animal: str, then: Callable[[Path], object]) -> None:
    def track(chore: Chore[Path]) -> Path:
        from pivr.retracking.batch import Progress, track_films
        from pivr.retracking.settings import TrackSettings

        def on_progress(progress: Progress) -> None:
            chore.doing, chore.share = progress.doing, progress.film_share

        out, settings = screen.memory.folder / RETRACKED, TrackSettings(animal)
        report = track_films([film], out, settings, on_progress=on_progress, stop=chore.stop).reports[0]
        if report.error or not report.tracked:
            raise report.error or PivrError("It was cancelled.")
        return report.tracked.folder

    Chore(screen, "Re-track", track, then).begin()


def copy_out(screen: Screen, sources: Sequence[Path]) -> None:
    """With the videos that were exported from them. An arena goes with its run, which may be flagged."""
    sources = [run_of(source) for source in sources]
    sticks = find_sticks()
    if len(sticks) != 1:
        found = (
            "Several USB sticks are plugged in. Leave one"
            if sticks
            else "No USB stick was found. Plug one in"
        )
        raise InputError(f"{found}, wait a few seconds, and try again.")
    videos = sorted((screen.memory.folder / VIDEOS).glob("*.mp4"))
    names = tuple(source.name for source in sources)
    wanted = [*sources, *(video for video in videos if video.name.startswith(names))]

    def copy(chore: Chore[list[Path]]) -> list[Path]:
        chore.doing = "Leave the stick in."
        return copy_to_stick(
            wanted, sticks[0] / "pivr", chore.stop, lambda share: setattr(chore, "share", share)
        )

    def tell(copies: list[Path]) -> None:
        screen.window.tell(
            f"Copied {counted(len(copies), 'item')}." if copies else "The stick has it all already."
        )

    Chore(screen, "Copy to USB", copy, tell).begin()
