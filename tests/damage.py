"""Seeded damage for every parser. For more examples: PIVR_DAMAGE_TIMES=100 pytest ..."""

import io
import json
import math
import os
import random
import re
import signal
import struct
import tomllib
import traceback
from contextlib import suppress
from pathlib import Path

import numpy as np
import tomli_w

from pivr.errors import PivrError

TIMES = int(os.environ.get("PIVR_DAMAGE_TIMES", "1"))
HUNG_AFTER_S = 60

NUMBERS = [0, 1, -1, 0.5, 3, 10**6, 2**31, 10**12, 10**30, 1e308, -1e308, 1e-320, math.nan, math.inf]
VALUES = [
    None,
    True,
    10**400,
    "",
    "x",
    "\0",
    "x" * 300,
    [],
    [[]],
    [0],
    [1, "a"],
    [math.nan] * 2,
    {},
    {"a": 1},
]
WORDS = [repr(it).encode() for it in NUMBERS] + [b"", b"x", b"1e999", b"9" * 5000, "²".encode()]
MARKS = [*(bytes([it]) for it in b",;\t\n\r \"'-./\\:[]{}<>&#*\0\xff"), b"[" * 3000]
FIELDS = [
    *(b"\xff" * size for size in (1, 2, 4, 8)),
    *(bytes(size) for size in (1, 2, 4, 8)),
    *(struct.pack(form, it) for form in ("<f", "<d") for it in (math.nan, math.inf, -3e38)),
    *(b"\x01", b"\x08", b"\x0e", b"\xff\xff\xff\x7f"),
]
ARRAYS = [np.empty(0), np.empty((0, 0)), np.array(1), np.array(["x"]), np.ones((2, 3)), np.ones((2, 2, 2, 2))]


class Hung(BaseException):
    """No reader's `except Exception` may catch it."""


def survives(sound, read, examples=20):
    """Requires that `read` takes `sound`, and meets each damaged copy with a result or our error.

    `sound` is bytes, or a file, which is damaged in place and put back. Returns the share that was refused.
    """
    is_file = isinstance(sound, Path)
    whole, faults, refused = sound.read_bytes() if is_file else sound, {}, 0
    read(sound)
    before = signal.signal(signal.SIGALRM, _give_up)
    try:
        for seed in range(examples * TIMES):
            content = damaged(whole, sound.suffix if is_file else "", seed)
            if is_file:
                sound.write_bytes(content)
            signal.alarm(HUNG_AFTER_S)
            try:
                read(sound if is_file else content)
            except PivrError:
                refused += 1
            except (Exception, Hung) as error:
                place = type(error), *traceback.extract_tb(error.__traceback__)[-1][:2]
                trace = "".join(traceback.format_exception(error, limit=-5, chain=False))
                faults.setdefault(place, f"Seed {seed}, {_change(whole, content)}\n{trace[-3000:]}")
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)
        if is_file:
            sound.write_bytes(whole)
    assert not faults, "\n".join(faults.values())
    return refused / (examples * TIMES)


def damaged(whole, ending, seed):
    """Mostly in a way that keeps the syntax, since only that reaches the code behind the first check."""
    chance, is_text = random.Random(f"{ending}{seed}"), b"\0" not in whole
    structure = _STRUCTURES.get(ending, _in_json_line if b'{"' in whole[:200] else None)
    ways = [_splice, _cut, *([_word] * 4 + [_lines, _column] if is_text else [_field] * 6)]
    if structure and chance.random() < 0.6:
        return structure(whole, chance)
    for _ in range(chance.choice([1, 1, 2, 3])):
        whole = whole and chance.choice(ways)(whole, chance)
    return whole


def _place(content, chance):
    """Headers and indexes are at the ends."""
    near = chance.randrange(min(len(content), chance.choice([32, 256, 1024])))
    return chance.choice([near, near, len(content) - 1 - near, *chance.choices(range(len(content)), k=3)])


def _cut(content, chance):
    return content[: _place(content, chance)]


def _splice(content, chance):
    at, new = _place(content, chance), chance.choice([*MARKS, b"", chance.randbytes(3)])
    return content[:at] + new + content[at + chance.choice([0, 1, 9, 40]) :]


def _field(content, chance):
    at, new = _place(content, chance), chance.choice([chance.choice(FIELDS), chance.randbytes(1)])
    at -= at % min(len(new), 4)
    return content[:at] + new + content[at + len(new) :]


def _word(content, chance):
    pattern = chance.choice([rb"-?\d[\d.]*(e[-+]?\d+)?"] * 3 + [rb"[\w.]+"])
    start = _place(content, chance)
    found = re.compile(rb"(?<![\w.])" + pattern).search(content, start) or re.match(b"", content)
    return content[: found.start()] + chance.choice(WORDS) + content[found.end() :]


def _lines(content, chance):
    lines = content.splitlines(keepends=True)
    at = chance.randrange(len(lines))
    head, line, tail = lines[:at], lines[at : at + 1], lines[at + 1 :]
    ways = [head + tail, head + line * 2 + tail, head + tail + line, head, lines[:1], lines[:2]]
    return b"".join(chance.choice(ways))


def _column(content, chance):
    first, *rows = (line.split(b",") for line in content.split(b"\n"))
    at, new = chance.randrange(max(map(len, [first, *rows]))), chance.choice(WORDS)
    rows = [[new if number == at else cell for number, cell in enumerate(row)] for row in rows]
    return b"\n".join(map(b",".join, [first, *rows]))


def _places_in(value):
    if isinstance(value, np.ndarray) and value.dtype.hasobject:  # MATLAB's cells and structs
        owners = [value[name] for name in value.dtype.names] if value.dtype.names else [value]
        places = [(owner, index) for owner in owners for index in np.ndindex(owner.shape)]
    else:
        keys = range(len(value))[:4] if isinstance(value, list) else value if isinstance(value, dict) else ()
        places = [(value, key) for key in keys]
    for owner, key in places:
        yield owner, key
        yield from _places_in(owner[key])


def _in_value(value, chance, others=VALUES):
    """One place is left out, or has another number or a value of another kind."""
    top = [value]
    owner, key = chance.choice(list(_places_in(top)))
    if chance.random() < 0.2 and isinstance(owner, dict | list) and owner is not top:
        del owner[key]
    else:
        owner[key] = chance.choice(
            NUMBERS if type(owner[key]) in (int, float) and chance.random() < 0.7 else others
        )
    return top[0]


def _in_json(content, chance):
    return json.dumps(_in_value(json.loads(content), chance)).encode()


def _in_json_line(content, chance):
    found = chance.choice(list(re.finditer(rb'\{".*}', content)))
    with suppress(ValueError):
        return content[: found.start()] + _in_json(found[0], chance) + content[found.end() :]
    return _splice(content, chance)


def _in_toml(content, chance):
    table = _in_value(tomllib.loads(content.decode()), chance, VALUES[1:])
    return tomli_w.dumps(table).encode() if isinstance(table, dict) else b""


def _other_array(array, chance):
    ways = [chance.choice(ARRAYS), array[:1], array[..., :1], array.T, array.ravel()]
    if array.dtype.kind in "biuf":
        ways += [np.full(array.shape, float(number)) for number in chance.sample(NUMBERS, 3)] + [array * 1j]
    return chance.choice(ways)


def _in_npy(content, chance):
    np.save(file := io.BytesIO(), _other_array(np.load(io.BytesIO(content)), chance))
    return file.getvalue()


def _in_mat(content, chance):
    from scipy.io import loadmat, savemat

    top = {name: it for name, it in loadmat(io.BytesIO(content)).items() if not name.startswith("__")}
    owner, key = chance.choice([(it, key) for it, key in _places_in(top) if isinstance(it[key], np.ndarray)])
    owner[key] = _other_array(np.atleast_1d(owner[key]), chance)
    savemat(file := io.BytesIO(), top, long_field_names=True)
    return file.getvalue()


_STRUCTURES = {
    **dict.fromkeys((".json", ".gltf"), _in_json),
    **dict.fromkeys((".mat", ".g4p"), _in_mat),
    ".toml": _in_toml,
    ".npy": _in_npy,
}


def _change(whole, content):
    at = next((at for at, it in enumerate(content) if whole[at : at + 1] != bytes([it])), len(content))
    return f"at byte {at}, {whole[max(at - 30, 0) : at + 30]} became {content[max(at - 30, 0) : at + 30]}"


def _give_up(*_):
    raise Hung
