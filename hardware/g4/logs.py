"""Reads what the G4 host logged: a folder of TDMS files, or the .mat that MATLAB made of one."""

import logging
import re
import struct
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pivr.arrays import Floats
from pivr.errors import InputError, as_damage
from pivr.extras import needing

from .log_format import tdms_files
from .wire import TENTHS_PER_S, Command, Mode

LONGEST_LOG_S = 24 * 3600
_S_PER_TICK = 1e-6
_CHANNEL = re.compile(r"ADC\d|AO\d|Frame")
_WHOLE_TRIAL = "set control mode, pattern id"
_AGAIN = "Copy the log again from the G4 computer."


class Trace(NamedTuple):
    times_s: Floats
    values: Floats


class LoggedCommand(NamedTuple):
    time_s: float
    name: str
    data: str


class LoggedTrial(NamedTuple):
    """What the log does not tell is None."""

    start_s: float
    end_s: float
    mode: int | None = None
    pattern: int | None = None
    function: int | None = None
    frames_per_s: int | None = None
    planned_s: float | None = None

    @property
    def name(self) -> str:
        """The same for the repeats of a condition."""
        has_function = self.mode in (None, Mode.FUNCTION, Mode.INPUT_AND_FUNCTION)
        parts = {
            "pattern {}": self.pattern,
            "mode {}": self.mode,
            "function {}": (self.function or None) if has_function else None,
            "{} frames/s": self.frames_per_s if self.mode == Mode.CONSTANT_RATE else None,
            "{:g} s": self.planned_s,
        }
        return ", ".join(form.format(it) for form, it in parts.items() if it is not None) or "trial"


@dataclass
class Log:
    """Times are on the host's clock."""

    analog: dict[str, Trace] = field(default_factory=dict)
    """Volts, by names such as "ADC0" and "AO2"."""
    frames: Trace | None = None
    commands: list[LoggedCommand] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def span_s(self) -> tuple[float, float]:
        traces = [*self.analog.values(), *([self.frames] if self.frames else [])]
        return min(it.times_s[0] for it in traces), max(it.times_s[-1] for it in traces)

    def trials(self) -> list[LoggedTrial]:
        """Each lasts from its start command to the next start or stop, and no longer than it was planned."""
        trials: list[LoggedTrial] = []
        settings: dict[str, Any] = {}
        last_s = self.span_s[1]
        for time_s, name, data in sorted(self.commands, key=lambda command: command.time_s):
            name, arguments = name.strip().lower(), _bytes_of(data)
            number = int.from_bytes(arguments[:2], "little") if arguments else None
            starts = name == "start-display" or name.startswith(_WHOLE_TRIAL)
            if trials and (starts or name == "stop-display"):
                trials[-1] = trials[-1]._replace(end_s=min(trials[-1].end_s, time_s))
            if name.startswith(_WHOLE_TRIAL):
                settings, number = _whole_trial(arguments)
            elif key := _SETTINGS.get(name):
                settings[key] = number
            elif "frame rate" in name:
                settings["frames_per_s"] = int.from_bytes(arguments[:2], "little", signed=True)
            if starts:
                planned_s = number / TENTHS_PER_S if number else None
                end_s = min(last_s, time_s + (planned_s or np.inf))
                trials.append(LoggedTrial(time_s, end_s, planned_s=planned_s, **settings))
        return [trial for trial in trials if trial.end_s > trial.start_s]


_SETTINGS = {"set control mode": "mode", "set pattern id": "pattern", "set pattern function id": "function"}


def _bytes_of(data: str) -> bytes:
    """A command's arguments are logged in hex, as in "2/1" for 258."""
    with suppress(ValueError):
        return bytes(int(part, 16) for part in data.split("/") if part.strip())
    return b""


def _whole_trial(arguments: bytes) -> tuple[dict[str, Any], int | None]:
    try:
        mode, pattern, function, *_, rate, tenths = Command.WHOLE_TRIAL.layout.unpack(arguments)
    except struct.error:
        return {}, None
    return {"mode": mode, "pattern": pattern, "function": function, "frames_per_s": rate}, tenths


def read_log(path: Path) -> Log:
    """Of a folder, any TDMS file in it, or a .mat."""
    is_mat = path.suffix.lower() == ".mat" and not path.is_dir()
    log = _read_mat(path) if is_mat else _read_folder(path if path.is_dir() else path.parent)
    if not (log.analog or log.frames):
        raise InputError(f"{path} holds neither analog inputs nor frames of a G4 log. {_AGAIN}")
    first_s, last_s = log.span_s
    if last_s - first_s > LONGEST_LOG_S or not all(np.isfinite(it.time_s) for it in log.commands):
        raise InputError(f"{path}: its times are damaged, or span more than 24 h. {_AGAIN}")
    return log


def _read_folder(folder: Path) -> Log:
    log = Log()
    halves: dict[str, dict[bool, Any]] = {}
    for path in tdms_files(folder):
        with _refusing(path):
            groups = _read_tdms(path)
            if match := _CHANNEL.search(path.name):
                halves.setdefault(match[0], {})["Time" in path.name] = next(iter(groups.values()))[0]
            elif channels := groups.get("Commands Received"):
                log.commands += _commands(channels[0], channels[1], channels[-1])
            else:
                log.notes.append(f"{path.name} is no part of a G4 log, and was passed over.")
    for name, pair in halves.items():
        if len(pair) < 2:
            missing = "values" if True in pair else "times"
            raise InputError(f"{folder} lacks the file with the {missing} of {name}. {_AGAIN}")
        with _refusing(folder):
            _add(log, name, pair[True], pair[False])
    return log


def _read_tdms(path: Path) -> dict[str, list[Any]]:
    """The channels of each group that has any."""
    with needing("panels", f"Reading {path}"):
        from nptdms import TdmsFile
        from nptdms.log import log_manager
    log_manager.set_level(logging.CRITICAL)
    size_bytes = path.stat().st_size
    # As an open file, so that a stale .tdms_index beside it plays no part.
    with path.open("rb") as file, TdmsFile.open(file) as tdms:
        groups = {group.name: group.channels() for group in tdms.groups() if group.channels()}
        if any(len(channel) > size_bytes for channels in groups.values() for channel in channels):
            raise ValueError("it promises more than it holds")
        return {name: [channel[:] for channel in channels] for name, channels in groups.items()}


def _read_mat(path: Path) -> Log:
    from pivr.panels.matlab import read_struct

    logged, log = read_struct(path, "Log"), Log()
    with _refusing(path):
        for kind in ("ADC", "AO"):
            part = logged[kind]
            names = [str(name) for name in np.ravel(part["Channels"]) if str(name)]
            times, volts = (
                np.reshape(part[key], (len(names), -1)) if names else () for key in ("Time", "Volts")
            )
            for name, its_times, its_volts in zip(names, times, volts, strict=True):
                # MATLAB counts the outputs from 0, and the breakout box from 2.
                _add(log, f"AO{int(name[2:]) + 2}" if kind == "AO" else name, its_times, its_volts)
        _add(log, "Frame", logged["Frames"]["Time"], logged["Frames"]["Position"])
        log.commands = _commands(*(logged["Commands"][key] for key in ("Time", "Name", "Data")))
    return log


def _commands(times: Any, names: Any, data: Any) -> list[LoggedCommand]:
    def texts(cells: Any) -> list[str]:
        cells = [cells] if isinstance(cells, str) else cells
        return [str(cell) if isinstance(cell, str) else "" for cell in cells]

    times_s = (np.ravel(times).astype(np.float64) * _S_PER_TICK).tolist()
    return [LoggedCommand(*row) for row in zip(times_s, texts(names), texts(data), strict=True)]


def _add(log: Log, name: str, times: Any, values: Any) -> None:
    times, values = np.ravel(times).astype(np.float64), np.ravel(values).astype(np.float64)
    count = min(len(times), len(values))
    if len(times) != len(values):
        log.notes.append(f"{name} has {len(times)} times and {len(values)} values, so it was cut short.")
    trace = Trace(times[:count] * _S_PER_TICK, values[:count])
    if not np.isfinite(trace).all() or (np.diff(trace.times_s) < 0).any():
        raise ValueError(f"{name} runs backwards in time, or is not a number")
    if count and name == "Frame":
        log.frames = trace
    elif count:
        log.analog[name] = trace


def _refusing(path: Path) -> AbstractContextManager[None]:
    return as_damage(f"{path} is damaged, or is no G4 log", _AGAIN)
