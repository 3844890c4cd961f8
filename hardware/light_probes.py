"""What `pivr doctor` finds out about the lights, without driving a pin."""

import re

from pivr.doctor.finding import Finding
from pivr.errors import PivrError

from .board import ask_tool, read_system_file, system_path
from .kernel_pwm import CONFIG_FILE, PWM_FUNCTIONS, require_hardware_pwm
from .light_settings import PinLightSettings
from .lights import software_warning
from .pca9685 import ENABLE_I2C, load_i2c_library
from .probes import access_findings, library_finding
from .software_pwm import load_gpio_library

_LAST_PULLED_UP_GPIO = 8
_SERIAL_GPIOS = (14, 15)


def light_findings(settings: PinLightSettings) -> list[Finding]:
    return [*_kernel_pwm(settings), *_software_pwm(settings), *_pca9685(settings), *_at_rest(settings)]


def _kernel_pwm(settings: PinLightSettings) -> list[Finding]:
    if not settings.kernel_gpios:
        return []
    try:
        require_hardware_pwm(settings.kernel_gpios)
    except PivrError as error:
        found, _, remedy = str(error).partition(". ")
        return [Finding("hardware PWM", "fault", f"{found}.", remedy)]
    pins = _listed(settings.kernel_gpios)
    findings = [Finding("hardware PWM", "ok", pins), *access_findings("sys/class/pwm/pwmchip*/export")]
    if ask_tool("pinctrl", "get", str(settings.kernel_gpios[0])) is None:
        found = f"Without pinctrl, pivr cannot tell if another program disconnects {pins}."
        findings.append(Finding("pinctrl", "warning", found, "Run: sudo apt install raspi-utils"))
    if _config_values("dtparam=audio")[-1:] == ["=on"]:
        found = "The audio jack is on, and a sound can disturb the PWM."
        findings.append(Finding("audio", "warning", found, _add_to_config("dtparam=audio=off")))
    return findings


def _software_pwm(settings: PinLightSettings) -> list[Finding]:
    lights = {gpio: light for gpio, light in settings.gpios.items() if gpio not in settings.kernel_gpios}
    if not lights:
        return []
    remedy = f"For steady dim light, move it to a PCA9685 or to one of {_listed(list(PWM_FUNCTIONS))}."
    warnings = (
        software_warning(f"GPIO{gpio}", settings.software_frequency_hz(light), light.frequency_hz)
        for gpio, light in lights.items()
    )
    return [
        library_finding("RPi.GPIO", load_gpio_library),
        *access_findings("dev/gpiochip*"),
        *(Finding("software PWM", "warning", warning, remedy) for warning in warnings),
    ]


def _pca9685(settings: PinLightSettings) -> list[Finding]:
    if not settings.pca9685_lights:
        return []
    device = f"dev/i2c-{settings.i2c_bus}"
    return [
        Finding("I2C", "ok", f"/{device}")
        if system_path(device).exists()
        else Finding("I2C", "fault", f"There is no /{device}.", ENABLE_I2C),
        library_finding("smbus2", load_i2c_library),
        *access_findings(device),
    ]


def _at_rest(settings: PinLightSettings) -> list[Finding]:
    """The lights that shine while no program drives them."""
    findings = []
    bright = [
        gpio
        for gpio, light in settings.gpios.items()
        if gpio in _SERIAL_GPIOS or light.active_low == (gpio > _LAST_PULLED_UP_GPIO)
    ]
    for active_low, level in ((True, "dh"), (False, "dl")):
        gpios = [gpio for gpio in bright if settings.gpios[gpio].active_low == active_low]
        plain = sorted(gpio for gpio in gpios if gpio not in settings.kernel_gpios)
        line = f"gpio={','.join(map(str, plain))}=op,{level}"
        if plain and not _config_values(line):
            found = f"The light on {_listed(plain)} shines from power-on until pivr starts."
            findings.append(Finding("light at boot", "warning", found, _add_to_config(line)))
    early = [f"GPIO{gpio}" for gpio in bright if gpio in settings.kernel_gpios]
    early += ["the PCA9685"] * any(light.active_low for light in settings.pca9685_lights)
    if early:
        found = f"The light on {', '.join(early)} shines from power-on until pivr starts."
        findings.append(
            Finding("light at boot", "warning", found, "Power the LEDs after the Pi has started.")
        )
    released = [gpio for gpio in bright if gpio not in settings.kernel_gpios]
    if released and _config_values("dtparam=strict_gpiod")[-1:] in ([""], ["=on"]):
        found = f"The light on {_listed(released)} comes on whenever pivr exits."
        remedy = f"Remove dtparam=strict_gpiod from /{CONFIG_FILE}, and restart."
        findings.append(Finding("light at exit", "fault", found, remedy))
    return findings


def _config_values(start: str) -> list[str]:
    """What follows `start` on each line of config.txt that begins with it."""
    return re.findall(rf"^\s*{re.escape(start)}([^\s#]*)", read_system_file(CONFIG_FILE) or "", re.MULTILINE)


def _add_to_config(line: str) -> str:
    return f"Put this under [all] at the end of /{CONFIG_FILE}, and restart: {line}"


def _listed(gpios: list[int]) -> str:
    return ", ".join(f"GPIO{gpio}" for gpio in gpios)
