"""From a rig's wiring to its pins: opening them for a run, and darkening them from cold."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing, suppress
from functools import partial

from pivr.errors import PivrError

from .kernel_pwm import KernelPin, has_hardware_pwm, require_hardware_pwm
from .light_settings import Light, PinLightSettings
from .pca9685 import Pca9685, Pca9685Pin
from .pin import Pin, reserve
from .probes import JOIN_GROUPS
from .software_pwm import SoftwarePin, hold_dark


def open_pins(settings: PinLightSettings, handles: ExitStack) -> dict[str, list[Pin]]:
    """Each light's pins, dark. Closing `handles` gives them up."""
    for gpio in settings.gpios:
        handles.enter_context(reserve(f"GPIO{gpio}"))
    if settings.pca9685_lights:
        handles.enter_context(reserve(f"The PCA9685 at {settings.i2c_address:#x} on bus {settings.i2c_bus}"))
    try:
        return _open_reserved(settings, handles)
    except BaseException:
        with suppress(PivrError):  # Pins that were not reached may be on since boot or since a crash.
            switch_off(settings)
        raise


def switch_off(settings: PinLightSettings) -> None:
    steps: list[tuple[str, Callable[[], None]]] = [
        (f"GPIO{gpio}", partial(_darken_gpio, settings, gpio)) for gpio in settings.gpios
    ]
    if settings.pca9685_lights:
        steps.append(("the PCA9685", lambda: _open_pca9685(settings).close()))
    darken_each(steps)


def darken_each(steps: Iterable[tuple[str, Callable[[], None]]]) -> None:
    """Take every step, each named by its pin, however many of them fail."""
    failures: dict[str, str] = {}
    for pin_name, darken in steps:
        try:
            darken()
        except Exception as error:
            failures.setdefault(pin_name, explain(error))
    if failures:
        causes = "".join(f"\n{pin_name}: {cause}" for pin_name, cause in failures.items())
        raise PivrError(f"A light may still be on. Unplug the LEDs' power supply.{causes}")


def explain(error: Exception) -> str:
    if isinstance(error, PermissionError):
        return f"this user may not use {error.filename}. {JOIN_GROUPS}"
    if "busy" in str(error).lower():
        return "another program holds it. Stop that program."
    if "peripheral base address" in str(error):
        return "the old RPi.GPIO does not work on a Pi 5. Run: sudo apt install python3-rpi-lgpio"
    return str(error)


def _open_reserved(settings: PinLightSettings, handles: ExitStack) -> dict[str, list[Pin]]:
    require_hardware_pwm(settings.kernel_gpios)
    pins: dict[str, list[Pin]] = {
        name: [_open_gpio(settings, gpio, light) for gpio in light.gpio]
        for name, light in settings.lights.items()
    }
    if settings.pca9685_lights:
        try:
            chip = handles.enter_context(closing(_open_pca9685(settings)))
            report = chip.start(settings.pca9685_lights[0].frequency_hz)
        except OSError as error:
            raise PivrError(f"The PCA9685 cannot be opened: {explain(error)}") from error
        for name, light in settings.lights.items():
            pins[name] += [Pca9685Pin(chip, output, report) for output in light.pca9685]
    return pins


def _open_gpio(settings: PinLightSettings, gpio: int, light: Light) -> Pin:
    try:
        if gpio in settings.kernel_gpios:
            return KernelPin(gpio, light.frequency_hz, active_low=light.active_low)
        return SoftwarePin(gpio, settings.software_frequency_hz(light), active_low=light.active_low)
    except Exception as error:  # lgpio's errors have no narrower base
        raise PivrError(f"GPIO{gpio} cannot be opened: {explain(error)}") from error


def _open_pca9685(settings: PinLightSettings) -> Pca9685:
    return Pca9685(settings.i2c_bus, settings.i2c_address, active_low=settings.pca9685_lights[0].active_low)


def _darken_gpio(settings: PinLightSettings, gpio: int) -> None:
    light = settings.gpios[gpio]
    # Driving the pin as a plain output cuts it off from its PWM until the next boot, so that comes last.
    if gpio in settings.kernel_gpios and has_hardware_pwm(gpio):
        with suppress(OSError):
            KernelPin(gpio, light.frequency_hz, active_low=light.active_low)
            return
    hold_dark(gpio, active_low=light.active_low)
