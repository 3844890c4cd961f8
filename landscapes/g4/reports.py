"""What `pivr check` says of G4 files, folders and designs."""

import math
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pivr.checking.report import Report
from pivr.errors import InputError
from pivr.panels.arena import REFRESH_HZ, PanelArena
from pivr.panels.folder import FUNCTIONS, PATTERNS, SHELVES
from pivr.panels.frames import MAX_STRETCH
from pivr.panels.function_files import ANALOG_HZ
from pivr.panels.pattern_files import Pattern
from pivr.rig.profile import RigProfile
from pivr.settings.toml_files import read_settings
from pivr.words import counted, span

from .array_files import read_array
from .companions import read_companion
from .contents import NOUNS, Content, Samples, read_stored, shelf_of
from .design_file import DesignFile
from .format import INDEX_NAME, SIDE_ENDING
from .parameters import design_of
from .pattern_design import KEYS_OF_SHAPE, Layer
from .preview import draw


def report_on(path: Path, profile: RigProfile | None = None) -> Report:
    ending = path.suffix.lower()
    if path.is_dir() or path.name == INDEX_NAME:
        return _report_folder(path if path.is_dir() else path.parent)
    if path.name.endswith(SIDE_ENDING):
        array = path.with_name(path.name.removesuffix(SIDE_ENDING) + ".npy")
        return replace(_report_content(read_array(array, PATTERNS, None)), kind=f"side file of {array.name}")
    if ending in SHELVES:
        return _report_content(read_stored(path))
    if ending == ".g4p":
        return _report_protocol(path, profile)
    return {".mat": _report_companion, ".toml": _report_design}[ending](path)


def _report_content(content: Content, refresh_hz: int | None = None) -> Report:
    report = Report(f"G4 {NOUNS[shelf_of(content)]}", draw=partial(draw, [content]))
    if isinstance(content, Pattern):
        _add_pattern(report, content)
    else:
        _add_function(report, content, refresh_hz)
    return report


def _add_pattern(report: Report, pattern: Pattern) -> None:
    count, height_px, width_px = pattern.frames.shape
    levels, stretch = ([int(it.min()), int(it.max())] for it in (pattern.frames, pattern.stretch))
    mean = float(pattern.frames.mean())
    report.facts |= {"frames": count, "x_frames": pattern.x_count, "y_frames": pattern.y_count}
    report.facts |= {"panel_rows": pattern.rows, "panel_columns": pattern.columns, "bits": pattern.bits}
    report.facts |= {
        "refresh_hz": pattern.refresh_hz,
        "levels": levels,
        "mean_level": mean,
        "stretch": stretch,
    }
    table = f" ({pattern.x_count} in x by {pattern.y_count} in y)" if pattern.y_count > 1 else ""
    report.lines.append(
        f"{counted(count, 'frame')}{table} for {pattern.rows} x {pattern.columns} panels ({height_px} x "
        f"{width_px} LEDs), of {pattern.bits} bit at {pattern.refresh_hz} Hz. Levels {_range(*levels)}, "
        f"mean {mean:.3g}; stretch {_range(*stretch)}."
    )
    if stretch[1] > (most := MAX_STRETCH[pattern.bits]):
        report.lines.append(f"Note: a stretch above {most} does not fit between two refreshes.")


def _add_function(report: Report, function: Samples, refresh_hz: int | None) -> None:
    count, lowest, highest = len(function.values), function.values.min().item(), function.values.max().item()
    samples = counted(count, "sample")
    if function.shelf is not FUNCTIONS:
        report.facts |= {"samples": count, "duration_s": count / ANALOG_HZ, "range_v": [lowest, highest]}
        volts = _range(round(lowest, 3) + 0, round(highest, 3) + 0)
        report.lines.append(f"{samples}, which last {span(count / ANALOG_HZ)}; {volts} V.")
        return
    report.facts |= {"samples": count, "frame_range": [lowest, highest]}
    by_bits = ", or ".join(f"{span(count / hz)} with a {bits}-bit pattern" for bits, hz in REFRESH_HZ.items())
    lasts = span(count / refresh_hz) if refresh_hz else by_bits
    report.lines.append(f"{samples}, which last {lasts}; frames {_range(lowest, highest)}, counted from 0.")
    if lowest < 0:
        report.lines.append(
            "Note: it goes below frame 0, so it can only be added to a closed loop, in mode 5."
        )


def _report_companion(path: Path) -> Report:
    companion = read_companion(path)
    report = _report_content(companion.content)
    report.kind = f"MATLAB companion of a {report.kind}"
    if stored := companion.stored_file():
        companion.require_same(stored)
        report.lines.append(f"It agrees with {stored.name}.")
    else:
        report.lines.append(f"Its {companion.shelf.suffix} file is not beside it. `pivr convert` makes one.")
    report.facts["stored_file"] = stored and stored.name
    report.facts["parameters"] = {
        key: plain for key, value in companion.parameters.items() if (plain := _plain(value)) is not None
    }
    if "pattern_type" in companion.parameters:
        try:
            design = design_of(companion)
        except InputError:
            report.lines.append(f"MATLAB made it as: {_plain(companion.parameters['pattern_type'])}.")
        else:
            report.lines += [
                f"This design gives every pixel: {_in_words(design)}.",
                _arena_line(design.arena),
            ]
    return report


def _report_design(path: Path) -> Report:
    design = read_settings(DesignFile, path)
    contents, pattern = design.contents(path), design.pattern
    report = Report("design for G4 panels", {"settings": design.as_plain()})
    if pattern:
        report.lines += [f"Pattern: {_in_words(pattern)}.", _arena_line(pattern.arena)]
        if pattern.second_colour:
            report.lines.insert(1, f"Second colour: {_in_words(pattern.second_colour)}.")
    refresh_hz = REFRESH_HZ[pattern.bits] if pattern else None
    sections = {"position function": design.function, "analog function": design.analog_function}
    for content in contents:
        noun, part = NOUNS[shelf_of(content)], _report_content(content, refresh_hz)
        report.facts[noun.replace(" ", "_")] = part.facts
        if noun in sections:
            part.lines[0] = f"{noun.capitalize()}: {', '.join(map(str, sections[noun]))}. {part.lines[0]}"
        report.lines += part.lines
    if design.function and not pattern:
        report.lines.append(f"Position function, for any pattern: {', '.join(map(str, design.function))}.")
    if contents:
        report.draw = partial(draw, contents, pattern.arena if pattern else None)
    return report


def _report_protocol(path: Path, profile: RigProfile | None) -> Report:
    from pivr.checking.experiments import report_experiment

    from .protocol import experiment_of, read_protocol

    protocol, report = read_protocol(path), report_experiment("experiment", experiment_of(path), profile)
    report.kind = "G4 protocol"
    report.facts |= {"name": protocol.name, "panel_rows": protocol.rows, "repetitions": protocol.repetitions}
    report.facts |= {"randomised": protocol.is_randomised, "input_rates_hz": protocol.input_rates_hz}
    report.lines.insert(
        0, f"It is called {protocol.name!r}, and is for {counted(protocol.rows, 'row')} of panels."
    )
    if rates := [f"{name} at {rate_hz:g} Hz" for name, rate_hz in protocol.input_rates_hz.items()]:
        report.lines.append(f"It expects the host to log {', '.join(rates)}. Set that on the host.")
    return report


def _report_folder(root: Path) -> Report:
    from .experiment_folders import read_folder
    from .protocol import experiment_of

    report = Report("G4 experiment folder", {"files": [], "protocols": []})
    for file, companion in read_folder(root):
        part, name = _report_content(read_stored(file)), file.relative_to(root).as_posix()
        report.facts["files"].append({"file": name, "companion": companion and companion.name, **part.facts})
        report.lines.append(f"{name}{f' ({companion.stem})' if companion else ''}: {' '.join(part.lines)}")
    for protocol in sorted(root.glob("[!.]*.g4p")):
        experiment_of(protocol)
        report.facts["protocols"].append(protocol.name)
        report.lines.append(f"{protocol.name} is a protocol, and has every file that it names.")
    return report


def _in_words(layer: Layer) -> str:
    """With the keys of its shape that tell most, and all that differ from their defaults."""
    fields, telling = (
        type(layer).model_fields,
        {"motion", "wavelength_deg", "width_deg", "diameters_deg", "dots"},
    )
    idle = {key for key in fields if getattr(layer, key) == fields[key].default}
    idle -= telling & KEYS_OF_SHAPE[layer.shape]
    tables = {"spot": layer.spot, "window": layer.window}
    masks = [
        f"{name} ({it.in_words(skip=frozenset(() if it.inverted else ['inverted']))})"
        for name, it in tables.items()
        if it
    ]
    words = layer.in_words(skip=frozenset({"shape", "arena", "second_colour", "stretch", *tables, *idle}))
    return ", ".join(filter(None, [layer.shape, words, *masks]))


def _arena_line(arena: PanelArena) -> str:
    notes = {
        f"pitched by {arena.pitch_deg:g}°": arena.pitch_deg,
        "upside down": arena.upside_down,
        "with two colours": arena.checkerboard,
    }
    width_deg = 360 * arena.columns / arena.columns_in_circle
    return (
        f"Arena: {arena.rows} x {arena.columns} panels over {width_deg:.4g}°, "
        f"{math.degrees(arena.pixel_rad):.4g}° an LED{''.join(f', {it}' for it in notes if notes[it])}."
    )


def _range(lowest: float, highest: float) -> str:
    return f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"


def _plain(value: object) -> object:
    """Text, or a few finite numbers. None for all else."""
    if isinstance(value, str):
        return value
    numbers = np.asarray(value)
    is_plain = numbers.dtype.kind in "buif" and numbers.size <= 8 and np.isfinite(numbers).all()
    return numbers.tolist() if is_plain else None
