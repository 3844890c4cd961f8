"""One task for each film in the sources: where its result goes, and whether it is there already."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from pivr import __version__
from pivr.errors import InputError
from pivr.retracking.settings import TrackSettings
from pivr.retracking.tracked import RECEIPT_NAME, TrackedFilm, fingerprint, read_receipt
from pivr.video.contents import films_under

MAX_FILMS = 100_000


class Task(NamedTuple):
    """All that a process on any machine needs to track one film."""

    film: Path
    out: Path
    place: Path
    """The folder inside `out` that gets the film's folder."""
    name: str
    settings: TrackSettings
    overlay: bool
    fingerprint: str
    in_batch: bool
    """A film named alone is tracked even if it was before, and keeps what it has when it is stopped."""
    earlier: TrackedFilm | None
    pivr_version: str = __version__

    @property
    def label(self) -> str:
        return (self.place / self.film.name).as_posix()


def plan(sources: Sequence[Path], out: Path, settings: TrackSettings, *, overlay: bool = False) -> list[Task]:
    out = _absolute(out)
    found = {_absolute(source): _films_of(_absolute(source)) for source in sources}
    trees = {source for source, films in found.items() if not _is_one_film(source, films)}
    # A film that two sources lead to is tracked once.
    every_film = (
        film for source, films in found.items() for film in (films if source in trees else [source])
    )
    films = list({os.path.realpath(film): film for film in every_film}.values())
    root = _common_folder([source if source in trees else source.parent for source in found])
    in_batch = bool(trees) or len(found) > 1
    earlier = dict(earlier_results(out)) if in_batch else {}

    namesakes = Counter((film.parent, _short_name(film).casefold()) for film in films)
    tasks = []
    for film in films:
        name = _short_name(film)
        name = film.name if namesakes[film.parent, name.casefold()] > 1 else name
        mark = _fingerprint_or_none(film, settings)
        place = _place(film.parent, root)
        tasks.append(Task(film, out, place, name, settings, overlay, mark, in_batch, earlier.get(mark)))
    return tasks


def earlier_results(out: Path) -> Iterator[tuple[str, TrackedFilm]]:
    """With their fingerprints, wherever they are in `out`: users sort results into folders of their own."""
    for folder, subfolders, files in os.walk(out):
        is_result = RECEIPT_NAME in files
        subfolders[:] = [] if is_result else sorted(name for name in subfolders if not name.startswith("."))
        if is_result and (receipt := read_receipt(Path(folder))):
            yield receipt


def _films_of(source: Path) -> list[Path]:
    if not os.path.isdir(source):  # noqa: PTH112 (`Path.is_dir` raises for a name that is too long)
        return []
    films = list(islice(films_under(source, skip=_is_our_output), MAX_FILMS + 1))
    if len(films) > MAX_FILMS:
        raise InputError(f"{source} holds over {MAX_FILMS} films. Track its folders one by one.")
    return films


def _is_our_output(folder: Path) -> bool:
    return (folder / RECEIPT_NAME).exists()


def _is_one_film(source: Path, films: list[Path]) -> bool:
    """Also where there is none, since opening the source will tell why."""
    return films in ([], [source]) or (len(films) == 1 and films[0].parent == source and films[0].is_file())


def _short_name(film: Path) -> str:
    return film.name if os.path.isdir(film) else film.stem  # noqa: PTH112


def _fingerprint_or_none(film: Path, settings: TrackSettings) -> str:
    try:
        return fingerprint(film, settings)
    except (InputError, OSError):  # opening the film will tell why
        return "none"


def _absolute(path: Path) -> Path:
    """Links stay as they are, so that results mirror the tree that the user sees."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _common_folder(folders: list[Path]) -> Path | None:
    try:
        return Path(os.path.commonpath(folders))
    except ValueError:  # on several drives
        return None


def _place(folder: Path, root: Path | None) -> Path:
    if root is None:
        return Path("".join(filter(str.isalnum, folder.drive)), *folder.parts[1:])
    return folder.relative_to(root) if folder.is_relative_to(root) else Path()
