"""ball_packets.bin, in which a result keeps every packet. docs/ball.md has its layout."""

import json
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats, Grey
from pivr.errors import InputError, as_damage, refuse_newer
from pivr.settings.model import MAX_DURATION_S
from pivr.text_files import read_bytes

from .packets import COUNTER_PERIOD, PACKET_BYTES, counts_of
from .scale import Scale

FILE_NAME = "ball_packets.bin"
MAGIC = b'{"format": "pivr ball packets"'
VERSION = 1
MAX_BYTES = 4 * 2**30  # a day
_MAX_HEADER_BYTES = 1000
_BLOCK = struct.Struct("<dI")


class Packets(NamedTuple):
    times_s: Floats
    """On the clock of the result's table."""
    raw: Grey
    """The 12 bytes of each."""
    scale: Scale | None
    """None in a recording for a calibration."""
    packets_per_s: float
    is_cut_off: bool

    @property
    def steps(self) -> Floats:
        """For each packet: mm forward, mm to the right, and radians to the right."""
        if self.scale is None:
            raise InputError("These packets were recorded for a calibration, so they have no scale yet.")
        return counts_of(self.raw) @ self.scale.to_steps()

    @property
    def lost(self) -> int:
        return int(_lost_before(self.raw)[1:].sum())


def header(scale: Scale | None, packets_per_s: float) -> bytes:
    facts = {"format": "pivr ball packets", "version": VERSION, "packets_per_s": packets_per_s}
    return json.dumps(facts | {"scale": scale and scale._asdict()}).encode() + b"\n"


def block(time_s: float, packets: bytes) -> bytes:
    """`time_s` is that of the last of them."""
    return _BLOCK.pack(time_s, len(packets) // PACKET_BYTES) + packets


def read_packets(path: Path | str) -> Packets:
    """Of that file, or of the result folder that holds it."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    content = read_bytes(path, MAX_BYTES)
    at = content.find(b"\n", 0, _MAX_HEADER_BYTES) + 1
    scale, packets_per_s = _read_header(path, content[:at])
    ends_s, counts, pieces, view = [], [], [], memoryview(content)
    while at + _BLOCK.size <= len(content):
        time_s, count = _BLOCK.unpack_from(content, at)
        end = at + _BLOCK.size + count * PACKET_BYTES
        if not count or end > len(content):  # A power cut leaves half a block, or zeros.
            break
        ends_s.append(time_s)
        counts.append(count)
        pieces.append(view[at + _BLOCK.size : end])
        at = end
    raw = np.frombuffer(b"".join(pieces), np.uint8).reshape(-1, PACKET_BYTES)
    if raw[:, 0].any() or not raw[:, 1:].all() or not all(0 <= end_s <= MAX_DURATION_S for end_s in ends_s):
        raise InputError(f"{path} is damaged: it holds something other than packets. Use another copy.")
    numbers = np.cumsum(_lost_before(raw) + 1)
    lengths = np.array(counts, np.intp)
    zeros_s = np.array(ends_s) - numbers[np.cumsum(lengths) - 1] / packets_per_s
    times_s = np.repeat(zeros_s, lengths) + numbers / packets_per_s
    return Packets(times_s, raw, scale, packets_per_s, at < len(content))


def _lost_before(raw: Grey) -> NDArray[np.int16]:
    steps = np.diff(raw[:, 1].astype(np.int16), prepend=np.int16(0))
    return np.asarray(np.mod(steps - 1, COUNTER_PERIOD), np.int16)


def _read_header(path: Path, line: bytes) -> tuple[Scale | None, float]:
    with as_damage(f"{path} does not begin as a file of ball packets does", "Use another copy."):
        facts = json.loads(line) if line.startswith(MAGIC) else {}
        refuse_newer(path, facts["version"], VERSION)
        scale = facts["scale"] and Scale(*(float(facts["scale"][key]) for key in Scale._fields))
        packets_per_s = float(facts["packets_per_s"])
        if packets_per_s < 1 or not all(1e-6 < abs(n) < 1e12 for n in (packets_per_s, *(scale or ()))):
            raise ValueError
    return scale or None, packets_per_s
