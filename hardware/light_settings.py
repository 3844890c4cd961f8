"""How a rig's lights are wired."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pivr.rig.device_settings import LightSettings
from pivr.settings.model import Channel, OneOrMore, Settings

from .kernel_pwm import PWM_FUNCTIONS
from .pca9685 import FASTEST_HZ, SLOWEST_HZ

if TYPE_CHECKING:
    from pivr.doctor.finding import Finding

    from .lights import PinLights

Gpio = Annotated[int, Field(ge=2, le=27)]
_I2C_GPIOS = {2, 3}


class Light(Settings):
    """One light, on one or more pins that are driven alike."""

    gpio: OneOrMore[Gpio] = Field((), description="Pins of the Pi, by GPIO (BCM) number.")
    pca9685: OneOrMore[Annotated[int, Field(ge=0, le=15)]] = Field((), description="Outputs of a PCA9685.")
    polarity: Literal["active-high", "active-low"] = Field(
        description="`active-low` if the LED driver shines while its pin is low, as on a high-power PiVR. "
        "The wrong choice turns dark into full power."
    )
    frequency_hz: float = Field(1000.0, ge=SLOWEST_HZ, le=100_000, description="The PWM frequency.")

    @property
    def active_low(self) -> bool:
        return self.polarity == "active-low"

    @property
    def pin_names(self) -> list[str]:
        return [*(f"GPIO{n}" for n in self.gpio), *(f"PCA9685 output {n}" for n in self.pca9685)]

    @model_validator(mode="after")
    def _can_be_driven(self) -> Self:
        if not (self.gpio or self.pca9685):
            raise ValueError("it has no pin. Add a line such as gpio = 17 or pca9685 = 0.")
        if self.pca9685 and self.frequency_hz > FASTEST_HZ:
            raise ValueError(f"a PCA9685 cannot give {self.frequency_hz:g} Hz. Give {FASTEST_HZ} Hz or less.")
        return self


class Backlight(Light):
    """A light that is steady through a run."""

    level_percent: float = Field(100.0, ge=0, le=100, description="At 100 % the camera sees no PWM bands.")


class PinLightSettings(LightSettings):
    """LEDs on the Pi's pins or on a PCA9685."""

    shipped_profiles = Path(__file__).parent

    kind: Literal["pins"] = Field("pins", description="`pins` drives LEDs.")
    channel: dict[Channel, Light] = Field({}, description="Tables [lights.channel.1] to [lights.channel.4].")
    backlight: Backlight | None = Field(None, description="The infrared light that the camera sees by.")
    backlight_2: Backlight | None = Field(None, description="A second steady light.")
    software_gpio: OneOrMore[Gpio] = Field(
        (), description="Which of GPIO12, 13, 18 and 19 get software PWM in place of the kernel's."
    )
    max_software_frequency_hz: float = Field(
        1000.0, ge=SLOWEST_HZ, le=10_000, description="Software PWM runs no faster. Faster means coarser."
    )
    i2c_bus: int = Field(1, ge=0, le=99, description="The PCA9685's bus.")
    i2c_address: int = Field(0x40, ge=0x40, le=0x7F, description="The PCA9685's address.")

    def open(self) -> "PinLights":
        """Take the pins. Every light starts dark."""
        from .lights import PinLights

        return PinLights(self)

    def switch_off(self) -> None:
        """Darken every light from any process, whatever state an earlier one left it in."""
        from .wiring import switch_off

        switch_off(self)

    def findings(self) -> "list[Finding]":
        from .light_probes import light_findings

        return light_findings(self)

    @property
    def channels(self) -> list[int]:
        return sorted(self.channel)

    @property
    def backlight_percents(self) -> dict[int, float]:
        backlights = enumerate((self.backlight, self.backlight_2), 1)
        return {number: backlight.level_percent for number, backlight in backlights if backlight}

    @property
    def polarities(self) -> dict[str, str]:
        return {pin: light.polarity for light in self.lights.values() for pin in light.pin_names}

    def original_keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for name, light in self.lights.items():
            pairs = [
                [
                    gpio,
                    round(
                        light.frequency_hz if gpio in self.kernel_gpios else self.software_frequency_hz(light)
                    ),
                ]
                for gpio in light.gpio
            ]
            key = f"{name} channel" if isinstance(light, Backlight) else f"output {name}"
            keys[key] = pairs[0] if len(pairs) == 1 else pairs or None
        return keys

    @property
    def lights(self) -> dict[str, Light]:
        """By name, with the stimulus channels first, because they are the bright ones."""
        named: dict[str, Light | None] = {f"channel {n}": self.channel[n] for n in sorted(self.channel)}
        named |= {"backlight": self.backlight, "backlight 2": self.backlight_2}
        return {name: light for name, light in named.items() if light}

    @property
    def gpios(self) -> dict[int, Light]:
        return {gpio: light for light in self.lights.values() for gpio in light.gpio}

    @property
    def kernel_gpios(self) -> list[int]:
        return [gpio for gpio in self.gpios if gpio in PWM_FUNCTIONS and gpio not in self.software_gpio]

    @property
    def pca9685_lights(self) -> list[Light]:
        return [light for light in self.lights.values() if light.pca9685]

    def software_frequency_hz(self, light: Light) -> float:
        return min(light.frequency_hz, self.max_software_frequency_hz)

    @model_validator(mode="after")
    def _has_no_pin_twice(self) -> Self:
        owners: dict[str, str] = {}
        for name, light in self.lights.items():
            for pin in light.pin_names:
                if pin in owners:
                    raise ValueError(f"{pin} is given to {owners[pin]} and again to {name}. Remove one.")
                owners[pin] = name
        return self

    @model_validator(mode="after")
    def _suits_a_pca9685(self) -> Self:
        if len({(light.polarity, light.frequency_hz) for light in self.pca9685_lights}) > 1:
            raise ValueError("a PCA9685 has one polarity and one frequency. Give all its lights the same.")
        if self.pca9685_lights and self.i2c_bus == 1 and _I2C_GPIOS & self.gpios.keys():
            raise ValueError("GPIO2 and GPIO3 carry I2C to the PCA9685. Move the light to another pin.")
        return self
