"""The settings of the simulated picture."""

from dataclasses import dataclass

from pivr.errors import InputError

_LARGEST = {
    "noise_grey": 30,
    "uneven_light": 0.9,
    "rim": 1,
    "speck_count": 10_000,
    "blur_px": 10,
    "stimulus_leak": 1,
    "drift": 0.5,
    "reflection": 1,
}


@dataclass(frozen=True, kw_only=True)
class Scene:
    """All that the camera sees besides the animal. A setting of 0 switches its effect off."""

    bright_animal: bool = False
    """Lit from the side on a dark ground, instead of dark on a backlight."""
    noise_grey: float = 2.5
    """The sensor's standard deviation."""
    uneven_light: float = 0.3
    """The share of the light that is missing in the dimmest corner."""
    rim: float = 0.55
    """The opacity of the dish's wall."""
    speck_count: int = 25
    blur_px: float = 0.7
    """The standard deviation of the lens's blur."""
    stimulus_leak: float = 0.08
    """How much a stimulus of 100 % brightens the picture where it leaks most, as a share."""
    drift: float = 0.04
    """The lighting wanders by up to this share, over minutes."""
    reflection: float = 0.35
    """The strength of the animal's mirror image where it touches the wall."""
    absences_s: tuple[tuple[float, float], ...] = ()
    """The animal is out of the dish from each start until just before its end."""

    def __post_init__(self) -> None:
        for name, largest in _LARGEST.items():
            value = getattr(self, name)
            if not 0 <= value <= largest:
                raise InputError(f"The scene's {name} is {value}. Give a number from 0 to {largest}.")
        for start_s, end_s in self.absences_s:
            if not start_s < end_s:
                raise InputError(f"An absence lasts from {start_s} s to {end_s} s. Give the start first.")

    def animal_present(self, time_s: float) -> bool:
        return not any(start_s <= time_s < end_s for start_s, end_s in self.absences_s)


PLAIN = Scene(noise_grey=0, uneven_light=0, rim=0, speck_count=0, stimulus_leak=0, drift=0, reflection=0)
"""Only the animal, slightly blurred, on an even ground."""
