"""A result or a film, read for the screen: its path, its numbers, and the user's word on it."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import compress
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from PIL import Image

from pivr.arrays import Floats, Grey
from pivr.errors import InputError, PivrError
from pivr.experiment.light_given import is_light
from pivr.recording.csv_files import LIGHT_COLUMNS
from pivr.recording.json_files import COLUMNS_KEY
from pivr.recording.layout import animal_folders
from pivr.recording.result import Result, read_result
from pivr.recording.review import Review, read_review, write_review
from pivr.rig.arena import Arena
from pivr.service.pictures import objects_px
from pivr.video.contents import PICTURE_SUFFIXES, VIDEO_SUFFIXES
from pivr.vision.layout import Layout
from pivr.words import clock

from .boxes import Box
from .charts import chart_card, plot_signal
from .controls import Item, Ui
from .scene import Scene, ScenePainter, as_grey
from .screen import Screen
from .typing_in import Keyboard
from .words import UNKNOWN, explained, number, percent

_MOST_PATH_POINTS = 4000


class Loaded(NamedTuple):
    arena: Arena
    overview: Scene
    readings: list[tuple[str, str]]
    result: Result | None = None
    """None for a film, which has no track, and for several animals."""
    landscape: Grey | None = None
    worlds: Mapping[str | None, Mapping[str, Layout]] = MappingProxyType({})
    """The objects of each phase; under None, of all."""
    signal: str | None = None
    """Of a trial without light: a column to plot in its place."""
    turns_in_place: bool = False
    """As a tethered fly in flight does. It has no path."""


class TrialView:
    def __init__(self, screen: Screen, path: Path) -> None:
        self.path, self._screen = path, screen
        self.loaded: Loaded | None = None
        self.review = Review()
        self._problem: str | None = None
        self._painter = ScenePainter()
        self._painted: tuple[Scene, Image.Image] | None = None
        screen.window.work(lambda: (_load(path), read_review(path)), self._take, self._fail)

    def draw(self, ui: Ui, box: Box, scene: Scene | None = None) -> None:
        """Without a scene, the whole path."""
        if not (loaded := self.loaded):
            ui.note(box, self._problem or "Reading it…", warns=bool(self._problem))
            return
        if loaded.turns_in_place and loaded.result and not scene:
            _draw_heading(ui, box, loaded.result)
            return
        scene, box = scene or loaded.overview, box.fitted(loaded.arena.width_px, loaded.arena.height_px)
        if not (self._painted and self._painted[0] is scene and self._painted[1].size == ui.size_px(box)):
            self._painted = scene, self._painter.paint(scene, loaded.arena, ui.size_px(box), loaded.landscape)
        ui.picture(box, self._painted[1])

    def review_buttons(self) -> list[Item]:
        if not (self.loaded or self._problem):
            return [Item("Keep"), Item("Flag"), Item("Note")]
        flagged = self.review.flagged
        return [
            Item("Keep", partial(self._judge, False), look="plain" if flagged else "chosen"),
            Item("Flag", partial(self._judge, True), look="chosen" if flagged else "plain"),
            Item("Note", self._ask_for_note, look="chosen" if self.review.note else "plain"),
        ]

    def _take(self, answer: tuple[Loaded, Review]) -> None:
        self.loaded, self.review = answer

    def _fail(self, error: BaseException) -> None:
        self._problem = f"⚠ {explained(error)}"
        with suppress(PivrError):
            self.review = read_review(self.path)

    def _judge(self, flagged: bool) -> None:
        self._store(self.review._replace(flagged=flagged))

    def _ask_for_note(self) -> None:
        def accept(note: str) -> None:
            self._store(self.review._replace(note=note))

        self._screen.open(Keyboard(self._screen.window, "Note", self.review.note, accept))

    def _store(self, review: Review) -> None:
        write_review(self.path, review)
        self.review = review


def has_film(path: Path) -> bool:
    def is_film(file: Path) -> bool:
        ending = file.suffix.lower()
        is_frame = ending in PICTURE_SUFFIXES and file.stem[-1].isdigit()
        return is_frame or (ending in VIDEO_SUFFIXES and "overlay" not in file.stem)

    return path.is_file() or any(map(is_film, path.iterdir()))


def _load(path: Path) -> Loaded:
    from pivr.analysis.track import stays_in_place

    if folders := animal_folders(path):
        return _load_several([read_result(folder) for folder in folders])
    try:
        result = read_result(path)
    except InputError:
        if not has_film(path):
            raise
        return _load_film(path)
    arena = result.arena
    path_px = result.points_px("centroid")[:: result.frame_count // _MOST_PATH_POINTS + 1]
    worlds = _worlds(result) if arena.is_map else {}
    overview = Scene(_background(result), trail_px=path_px)
    if len({id(objects) for objects in worlds.values()}) == 1:
        overview = overview._replace(objects_px=objects_around(path_px, next(iter(worlds.values())), arena))
    in_place = bool(result.found.any()) and stays_in_place(result)
    readings = [pair for pair in _readings(result) if not (in_place and pair[0] in ("Path", "Speed"))]
    return Loaded(arena, overview, readings, result, _landscape(result), worlds, _signal(result), in_place)


def _draw_heading(ui: Ui, box: Box, result: Result) -> None:
    times_s, turned_deg = result.times_s, np.full(result.frame_count, np.nan)
    known = np.isfinite(result.columns["Heading"])
    turned_deg[known] = np.degrees(np.unwrap(result.columns["Heading"][known]))
    limits = (np.nanmin(turned_deg), np.nanmax(turned_deg)) if known.any() else (0.0, 0.0)
    plot = chart_card(ui, box, "Heading over the trial", "{:.0f}° to {:.0f}°".format(*limits))
    across = (times_s - times_s[0]) / (times_s[-1] - times_s[0] or 1)
    plot_signal(ui, plot, across, turned_deg, limits, ui.theme.accent)


def _load_several(results: list[Result]) -> Loaded:
    found = np.concatenate([result.found for result in results])
    step, gap = len(found) // _MOST_PATH_POINTS + 1, np.full((1, 2), np.nan)
    paths_px = np.vstack([part for result in results for part in (result.points_px("centroid")[::step], gap)])
    readings = [
        ("Animals", number(len(results))),
        ("Tracked", percent(float(found.mean()) if len(found) else None)),
    ]
    return Loaded(results[0].arena, Scene(_background(results[0]), trail_px=paths_px), readings)


def _background(result: Result) -> Grey:
    plain = np.full((result.arena.height_px, result.arena.width_px), 200, np.uint8)
    return plain if result.background is None else result.background


def objects_around(points_px: Floats, objects: Mapping[str, Layout], arena: Arena) -> Floats | None:
    if not (objects and np.isfinite(points_px).any()):
        return None
    lows, highs = np.nanmin(points_px, axis=0), np.nanmax(points_px, axis=0)
    middle_mm = arena.to_mm(*((lows + highs) / 2).tolist())
    return np.reshape(objects_px(objects, arena, middle_mm, (highs - lows).max()), (-1, 2))


def _worlds(result: Result) -> Mapping[str | None, Mapping[str, Layout]]:
    from pivr.analysis.assays.among_objects import objects_by_phase
    from pivr.analysis.trial import load_trial

    with suppress(InputError):  # The path is worth seeing without them.
        return objects_by_phase(load_trial(result))
    return {}


def _signal(result: Result) -> str | None:
    names = (*compress(LIGHT_COLUMNS, is_light(result)), *result.settings.get(COLUMNS_KEY, ()))
    first = next((name for name in names if np.nan_to_num(result.columns[name]).any()), None)
    return None if first in LIGHT_COLUMNS else first


def _load_film(path: Path) -> Loaded:
    from pivr.video.film import open_film

    film = open_film(path)
    try:
        first = film.read()
        assert first
        grey = first.grey.copy()
    finally:
        film.close()
    readings = [
        ("Duration", clock(film.frame_count / film.fps) if film.frame_count else UNKNOWN),
        ("Frames", number(film.frame_count)),
        ("Frame rate", f"{film.fps:.4g} /s"),
        ("Size", f"{film.width_px}×{film.height_px}"),
    ]
    return Loaded(Arena(film.width_px, film.height_px, film.px_per_mm), Scene(grey), readings)


def _landscape(result: Result) -> Grey | None:
    with suppress(InputError, TypeError, ValueError):  # The track is worth seeing without it.
        if (levels := result.landscape_percents()) is not None:
            if box := result.settings.get("Arena box"):  # It is saved over the other arenas too.
                left, top, width, height = box
                own = np.zeros(levels.shape, bool)
                own[top : top + height, left : left + width] = True
                levels = levels * own
            return as_grey(levels / (levels.max() or 1))
    return None


def _readings(result: Result) -> list[tuple[str, str]]:
    """The numbers of `pivr analyze`, so that the screen and trials.csv agree."""
    from pivr.analysis.numbers import key_numbers

    try:
        numbers = key_numbers(result.folder)
    except InputError:  # such as a trial without an animal
        numbers = {}
    unit = "mm" if result.arena.px_per_mm else "px"
    readings = [
        ("Duration", number(numbers.get("duration_s"), "s", 1)),
        ("Tracked", percent(float(result.found.mean()) if result.frame_count else None)),
        ("Path", number(numbers.get(f"path_{unit}"), unit, 1)),
        ("Speed", number(numbers.get(f"centroid_speed_{unit}_per_s"), f"{unit}/s", 2)),
        ("Mean light", number(numbers.get("mean_light_percent"), "%", 1)),
    ]
    if distance := numbers.get(f"mean_distance_{unit}"):
        readings.append(("Mean distance", number(distance, unit, 1)))
    return readings
