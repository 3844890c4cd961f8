"""Reports on a rig's profile and on its measurements."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from pivr.checking.report import Report
from pivr.rig.power import PadMap, PowerCurve
from pivr.rig.profile import Calibration, RigProfile
from pivr.settings.units import IRRADIANCE
from pivr.words import counted, span

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def report_profile(profile: RigProfile) -> Report:
    calibrations = profile.calibrations()
    facts = {"settings": profile.as_plain(lambda path: path.name), "channels": {}}
    report = Report("rig", facts, draw=partial(_draw, {f"Channel {n}": c for n, c in calibrations.items()}))
    if camera := profile.camera:
        scale = f", {camera.px_per_mm:g} px/mm" if camera.px_per_mm else ""
        size = f"{camera.width_px}x{camera.height_px} pixels"
        report.lines.append(f"Camera: {camera.kind}, {size} at {camera.fps:g} fps{scale}.")
    if sense := profile.sense:
        report.lines.append(f"Sense: {sense.kind}, at {sense.fps:g} ticks a second.")
    report.lines += [f"{device.noun.capitalize()}: {device.kind}." for device in profile.devices[1:]]
    report.lines += [line for device in profile.devices for line in device.check_files()]
    by_polarity: dict[str, list[str]] = {}
    for pin, polarity in profile.lights.polarities.items():
        by_polarity.setdefault(polarity, []).append(pin)
    report.lines += [f"{polarity.capitalize()}: {', '.join(pins)}." for polarity, pins in by_polarity.items()]
    for number, limits in sorted(profile.channel.items()):
        if limits.max_level_percent < 100:
            report.lines.append(f"Channel {number} never gives more than {limits.max_level_percent:g} %.")
        if limits.max_on_time_s:
            report.lines.append(f"Channel {number} shines for {span(limits.max_on_time_s)} at most.")
    for channel, (curve, pad, _) in sorted(calibrations.items()):
        parts = [*([report_power_curve(curve)] if curve else []), *([report_pad_map(pad)] if pad else [])]
        report.facts["channels"][channel] = {part.kind.replace(" ", "_"): part.facts for part in parts}
        report.lines += [
            f"Channel {channel} has a {part.kind}. {line}" for part in parts for line in part.lines
        ]
    if not any(curve or pad for curve, pad, _ in calibrations.values()):
        report.draw = None
        report.lines.append("No channel has been measured, so levels must be in percent.")
    return report


def report_power_curve(curve: PowerCurve) -> Report:
    facts = {
        "percents": curve.percents,
        "powers_uw_per_mm2": [round(power, 9) for power in curve.powers_uw_per_mm2],
        "peak_uw_per_mm2": round(curve.max_uw_per_mm2, 9),
    }
    words = (
        f"It has {counted(len(curve.percents), 'level')}, and reaches "
        f"{curve.max_uw_per_mm2:.4g} {IRRADIANCE} at {curve.percents[-1]:g} %."
    )
    return Report("power curve", facts, [words], partial(_draw, {"": Calibration(curve=curve)}))


def report_pad_map(pad: PadMap) -> Report:
    facts: dict[str, Any] = {
        "xs_mm": pad.xs_mm,
        "ys_mm": pad.ys_mm,
        "shares": np.round(pad.shares, 9).tolist(),
    }
    words = (
        f"It has {len(pad.xs_mm)} by {len(pad.ys_mm)} places, from x {pad.xs_mm[0]:g} to "
        f"{pad.xs_mm[-1]:g} mm and y {pad.ys_mm[0]:g} to {pad.ys_mm[-1]:g} mm, "
        f"with {100 * np.min(pad.shares):.0f} to {100 * np.max(pad.shares):.0f} % of the middle's light."
    )
    return Report("pad map", facts, [words], partial(_draw, {"": Calibration(pad=pad)}))


def _draw(calibrations: Mapping[str, Calibration]) -> "Figure":
    from pivr.checking.drawings import draw_calibrations

    return draw_calibrations(calibrations)
