"""The first looks at a film, after which its first frame is tracked as well as any other."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from pivr.arrays import Grey
from pivr.errors import InputError
from pivr.retracking.settings import COUNT_THEM, TrackSettings
from pivr.rig.devices import Frame
from pivr.tracking.animals import find_animal
from pivr.tracking.arena_search import find_arenas
from pivr.tracking.arenas import ArenaTrackers
from pivr.tracking.census import Study, study_film
from pivr.tracking.checks import FrameChecks
from pivr.tracking.tracker import Tracker
from pivr.video.film import Film, open_film

if TYPE_CHECKING:
    from pivr.tracking.group import GroupTracker

MOST_SAMPLES = 48
ARENA_SEARCH_FRAMES = 400


def open_stretch(source: Path, settings: TrackSettings) -> Film:
    film = open_film(source, settings.fps)
    film.keep_between(settings.start_s, settings.end_s)
    return film


class Preview:
    """Passes over a film ahead of the real one. `settings` has its animal and scale settled."""

    def __init__(self, source: Path, settings: TrackSettings, stop: Event) -> None:
        self._source, self._settings, self._stop = source, settings, stop
        self._animal = settings.animal or "auto"
        self._frame_count = 0

    def teach(self, step: Callable[[Grey, float], object], trackers: list[Tracker]) -> None:
        """Track until the animals and the floor under them are known, and start again."""
        for frame in self._frames():
            step(frame.grey, frame.time_s)
            if all(tracker.has_learnt_film for tracker in trackers):
                break
        for tracker in trackers:
            tracker.rewind()

    def group_tracker(self) -> "GroupTracker":
        from pivr.tracking.group import GroupTracker  # one animal need not wait for scipy.optimize

        settings, count = self._settings, self._settings.animals
        study = None if settings.live else self._study()
        if count == COUNT_THEM:
            count = self._require(study).animal_count()
        return GroupTracker(
            count,
            self._animal,
            settings.px_per_mm,
            background=settings.background,
            mask=settings.mask,
            study=study,
        )

    def arena_trackers(self, film: Film) -> ArenaTrackers:
        from pivr.rig.arena_layout import lay_out

        settings, layout = self._settings, self._settings.arenas
        regions = (
            []
            if isinstance(layout, str | None)
            else lay_out(layout, film.width_px, film.height_px, settings.mask)
        )
        study = None if settings.live else self._study()
        if not regions:
            some = islice(self._frames(), 0, None, self._frame_count // ARENA_SEARCH_FRAMES + 1)
            regions = find_arenas((frame.grey for frame in some), self._require(study))
            self._require(study if regions else None)
        trackers = ArenaTrackers(
            regions, self._animal, settings.px_per_mm, background=settings.background, mask=settings.mask
        )
        if study:
            trackers.expect(study)
        if not settings.live:
            self.teach(trackers.step, trackers.trackers)
        return trackers

    def _study(self) -> Study | None:
        """From frames spread evenly over a film whose length is not known beforehand."""
        samples: list[Grey] = []
        every = 1
        for number, frame in enumerate(self._frames()):
            self._frame_count = number + 1
            if number % every == 0:
                samples.append(frame.grey.copy())
                if len(samples) > MOST_SAMPLES:
                    samples, every = samples[::2], 2 * every
        if not samples:
            return None
        checks = FrameChecks(self._settings.background, self._settings.mask)
        checks.admit(samples[0], 0.0, -1.0)
        return study_film(samples, find_animal(self._animal), self._settings.px_per_mm, checks.mask)

    def _require(self, study: Study | None) -> Study:
        if study is None:
            raise no_animal(self._source, self._settings)
        return study

    def _frames(self) -> Iterator[Frame]:
        # Where a film is cut off, the real pass says so and keeps what came before.
        with open_stretch(self._source, self._settings) as film, suppress(InputError):
            for frame in film:
                if self._stop.is_set():
                    return
                yield frame


def no_animal(source: Path, settings: TrackSettings) -> InputError:
    scale = f"{settings.px_per_mm:g} pixels a mm" if settings.px_per_mm else "none"
    return InputError(
        f"No animal was found in {source}. Check that one is in view and moves, "
        f"and that --animal ({settings.animal}) and --px-per-mm ({scale}) fit it."
    )
