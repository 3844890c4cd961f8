"""When each frame was taken, on the trial's own clock. What could be read in two ways is refused."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from pivr.analysis.assays.protocol import showings_of
from pivr.analysis.trial import Trial
from pivr.arrays import Floats
from pivr.errors import InputError, suggest
from pivr.imaging.settings import Imaging
from pivr.imaging.stack import Clock, Stack
from pivr.imaging.stimuli import require_phases
from pivr.recording.csv_files import NUMBER_COLUMNS
from pivr.recording.layout import SYNC_KEY
from pivr.recording.result import Result
from pivr.settings.model import keyword
from pivr.table_layout import fold
from pivr.tables import read_table
from pivr.words import counted

_SYNC_TOLERANCE_S = 0.05
_LARGEST_DRIFT = 1e-3
_UNITS_S = {"": 1.0, "s": 1.0, "sec": 1.0, "ms": 1e-3}


class Alignment(NamedTuple):
    times_s: Floats
    """The middle of each frame's scan, on the result's `Time`."""
    how: str


def align(stack: Stack, imaging: Imaging, trial: Trial, file: Path) -> Alignment:
    result = trial.recorded
    if imaging.align == "frame triggers":
        pulses_s = _frame_pulses_s(result, imaging.frame_column or "", file)
        # With a volume, a microscope can mark each volume or each of its planes.
        per_frame = stack.planes if len(pulses_s) >= stack.count * stack.planes else 1
        pulses_s = _matched(pulses_s, stack.count * per_frame, "frame", imaging, file)
        starts_s, how = pulses_s[::per_frame], f"by {len(pulses_s)} frame triggers"
    elif imaging.align == "time":
        starts_s, how = _own_clock(stack, imaging, file).starts_s + (imaging.start_s or 0), "by its start"
    else:
        by = _by_trigger if imaging.align == "trigger" else _by_sync
        starts_s, how = by(_own_clock(stack, imaging, file), _pulses_s(trial, imaging, file), imaging, file)
    for number in np.flatnonzero(np.diff(starts_s) <= 0):
        raise InputError(
            f"{file}: frame {number + 2} would not come after frame {number + 1}. Check the order of the "
            "files, 'fps', and that 'align' fits how they were recorded."
        )
    times_s = starts_s + np.median(np.diff(starts_s)) * stack.middle
    first_s, last_s = result.times_s[[0, -1]]
    if not ((times_s >= first_s) & (times_s <= last_s)).any():
        raise InputError(
            f"{file}: the stack would run from {times_s[0]:g} s to {times_s[-1]:g} s, but the trial from "
            f"{first_s:g} s to {last_s:g} s. Check 'align' and 'start'."
        )
    return Alignment(times_s, how)


def _pulses_s(trial: Trial, imaging: Imaging, file: Path) -> Floats:
    """When the trial signalled to the microscope."""
    result = trial.recorded
    if imaging.pulse_phases:
        showings, marked = showings_of(trial), set(map(keyword, imaging.pulse_phases))
        require_phases(imaging.pulse_phases, [one.name for one in showings], file)
        return np.array([one.start_s + result.times_s[0] for one in showings if keyword(one.name) in marked])
    if (channel := result.number(SYNC_KEY)) not in (1, 2, 3, 4):
        raise InputError(
            f"{file}: its trial had no [sync] output. If the start of a phase sent the pulse, name it in "
            '`pulse_phases`. Otherwise use align = "time".'
        )
    change_s, levels = result.light_changes()
    return np.asarray(change_s[np.diff((levels[:, int(channel) - 1] > 0).astype(int), prepend=0) > 0])


def _read_times_s(path: Path) -> Floats:
    table = read_table(path)
    column = table.require("Time", "time_s", "Timestamp") if table.header or table.width > 1 else 0
    if (factor := _UNITS_S.get(fold(table.unit(column)))) is None or not table.rows:
        raise InputError(f"{path} must list times in s or ms, one to a row. Head them Time [s] or Time [ms].")
    times_s = factor * table.numbers(column)
    table.refuse(
        np.diff(times_s, prepend=-np.inf) <= 0, column, "is not later than the time before. Sort them."
    )
    return times_s


def _own_clock(stack: Stack, imaging: Imaging, file: Path) -> Clock:
    clock = stack.clock()
    if imaging.frame_times:
        starts_s = _read_times_s(imaging.frame_times)
        if len(starts_s) != stack.count:
            raise InputError(
                f"{imaging.frame_times} lists {len(starts_s)} times, but the stack has {stack.count} frames. "
                "Give one for each."
            )
    elif imaging.fps or np.isnan(clock.starts_s[0]):
        if not (fps := imaging.fps or stack.fps):
            raise InputError(f"{file}: the stack does not give its frame rate. Add a line such as fps = 8.")
        starts_s = np.arange(stack.count) / fps
    else:
        return clock
    return clock._replace(starts_s=starts_s)


def _by_trigger(clock: Clock, pulses_s: Floats, imaging: Imaging, file: Path) -> tuple[Floats, str]:
    acquisitions = clock.acquisitions
    if len(pulses_s) == 1 and _runs_on(clock):
        acquisitions = {0: acquisitions[0]}  # one acquisition in several files
    pulses_s = _matched(pulses_s, len(acquisitions), "acquisition", imaging, file)
    firsts, leads_s = np.array(list(acquisitions)), np.array(list(acquisitions.values()))
    offsets_s = pulses_s + leads_s - clock.starts_s[firsts]
    how = f"by {counted(len(firsts), 'trigger')}"
    return clock.starts_s + np.repeat(offsets_s, np.diff(firsts, append=len(clock.starts_s))), how


def _by_sync(clock: Clock, pulses_s: Floats, imaging: Imaging, file: Path) -> tuple[Floats, str]:
    """A line through the pulses, since two computers' clocks drift apart."""
    if imaging.sync_times:
        seen_s = _read_times_s(imaging.sync_times)
    elif not clock.auxiliary_s or not len(seen_s := clock.auxiliary_s[imaging.sync_input or 0]):
        raise InputError(
            f"{file}: the stack holds no pulse on auxiliary trigger {imaging.sync_input}. "
            "pivr check on the stack lists those that it has."
        )
    sent_s = _matched(pulses_s, len(seen_s), "pulse", imaging, file)
    since_s, offsets_s = seen_s - seen_s[0], sent_s - seen_s
    drift = (
        np.clip(np.polyfit(since_s, offsets_s, 1)[0], -_LARGEST_DRIFT, _LARGEST_DRIFT) if since_s[-1] else 0.0
    )
    offset_s = np.mean(offsets_s - drift * since_s)
    if (miss_s := np.abs(offsets_s - drift * since_s - offset_s).max()) > _SYNC_TOLERANCE_S:
        raise InputError(
            f"{file}: the pulses in the stack miss those of the trial by up to {miss_s:.3g} s. "
            "Check that the stack is this trial's, and 'first_pulse'."
        )
    how = f"by {len(seen_s)} sync pulses, which fit within {1000 * miss_s:.1f} ms"
    return clock.starts_s + offset_s + drift * (clock.starts_s - seen_s[0]), how


def _frame_pulses_s(result: Result, name: str, file: Path) -> Floats:
    """From a voltage or a running count. A pulse came between the row that shows it and the one before."""
    known = [column for column in result.columns if column not in NUMBER_COLUMNS]
    column = next((one for one in known if fold(name) in (fold(one), fold(one.partition("[")[0]))), None)
    if column is None or not np.isfinite(result.columns[column]).any():
        raise InputError(f"{file}: its trial has no values in a column '{name}'. {suggest(name, known)}")
    has_value = np.isfinite(result.columns[column])
    values, times_s = result.columns[column][has_value], result.times_s[has_value]
    steps = np.diff(values)
    if not np.isin(steps, (0, 1)).all():
        steps = np.diff((values > (values.min() + values.max()) / 2).astype(int))
    return np.asarray((times_s[1:] + times_s[:-1])[steps > 0] / 2)


def _matched(pulses_s: Floats, count: int, what: str, imaging: Imaging, file: Path) -> Floats:
    first = (imaging.first_pulse or 1) - 1
    if len(pulses_s) < first + count or (len(pulses_s) > count and imaging.first_pulse is None):
        remedy = (
            "If the stack begins with the first and only stops early, add first_pulse = 1."
            if len(pulses_s) > count and not first
            else "Check that the stack is this trial's, and that no pulse was lost."
        )
        raise InputError(
            f"{file}: the stack has {counted(count, what)}, but the trial "
            f"{counted(max(len(pulses_s) - first, 0), 'pulse')}. {remedy}"
        )
    return pulses_s[first : first + count]


def _runs_on(clock: Clock) -> bool:
    steps_s = np.diff(clock.starts_s)
    return bool(np.allclose(steps_s, np.median(steps_s), rtol=0.1))
