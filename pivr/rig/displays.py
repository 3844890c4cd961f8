"""What a profile's [display] can name: screens, projectors, LED panels, or none but in simulation."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError
from pivr.panels.playback import Playback
from pivr.pose import Point3
from pivr.rig.instrument import Instrument
from pivr.vision.scene import Look, Scene


def require_only_scenes(shows: Sequence[Scene | Playback], pitches_rad: Sequence[float]) -> None:
    for show in shows:
        if isinstance(show, Playback):
            raise InputError(
                f"{show.pattern.name} is a pattern for G4 panels, and this rig has none. "
                "To rehearse it, use --rig flight-sim."
            )
    if pitches_rad:
        raise InputError("A phase pitches the arena, but the rig has no stage. Remove 'arena_pitch'.")


class Display(Instrument):
    """It opens dark. All but `picture` and `off` are called on the loop's thread, which also opens it."""

    signals: tuple[float, ...] = ()
    """One for each of its columns, as of the last `show`."""

    def load(self, shows: Sequence[Scene | Playback], pitches_rad: Sequence[float]) -> None:
        """Get ready for all that the run can show, or refuse it with an `InputError`. Nothing lights up."""
        require_only_scenes(shows, pitches_rad)

    @abstractmethod
    def show(self, time_s: float, look: Look | Playback | None) -> None:
        """At each tick and each change of phase. None is darkness."""

    def pitch(self, time_s: float, angle_rad: float) -> None:
        """Tilt the arena to one of the angles that `load` accepted."""

    @abstractmethod
    def off(self) -> None:
        """Safe to call at any time, and more than once."""

    def glance(self, directions: Floats, from_mm: Point3 = (0.0, 0.0, 0.0)) -> Floats:
        """What a simulated animal at that place on the rig sees along these unit vectors, from 0 to 1."""
        return np.zeros(len(directions))
