"""G4 files that are made without the product: byte by byte, and by SciPy."""

import struct

import numpy as np
from scipy.io import savemat

EMPTY = np.empty((0, 0))
GREYED = "<html><table border=0 width=400 bgcolor=#bdbdbd><TR><TD>---</TD></TR></table></html>"


def pat_bytes(frames, bits, stretch=1, y_count=1):
    count, rows, columns = len(frames), frames.shape[1] // 16, frames.shape[2] // 16
    out = bytearray(struct.pack("<HHBBB", count // y_count, y_count, 2**bits, rows, columns))
    for frame, its_stretch in zip(frames.tolist(), np.resize(stretch, count).tolist(), strict=True):
        for row in range(rows):
            for quadrant in range(4):
                out += bytes([row + 1] + [2 * its_stretch + (bits == 4)] * columns)
                for k in range(8 * bits):
                    line = frame[16 * row + 15 - (8 * (quadrant % 2) + k // bits)]
                    for column in range(columns):
                        x = 16 * column + 8 * (quadrant // 2) + 2 * (k % bits)
                        out.append(sum(line[x + p] << bits * p for p in range(8 // bits)))
    return bytes(out)


def function_bytes(samples, name=b"fun0001"):
    header = struct.pack("<IB", 2 * len(samples), len(name)) + name
    return header.ljust(512, b"\0") + struct.pack(f"<{len(samples)}h", *samples)


def noise(count=4, rows=1, columns=2, bits=4, seed=0):
    return np.random.default_rng(seed).integers(0, 2**bits, (count, 16 * rows, 16 * columns), np.uint8)


def trial(mode=3, pattern="0001_dots_G4", function="", ao=("",) * 4, index=EMPTY, duration=0.2, **numbers):
    rate, gain, offset = (numbers.get(key, EMPTY) for key in ("rate", "gain", "offset"))
    return [mode, pattern, function, *ao, index, rate, gain, offset, duration, False]


def cells(*rows):
    return np.fromiter((cell for row in rows for cell in row), object).reshape(len(rows), -1)


def write_protocol(root, *block, positions=(0, 1, 2, 3), compressed=True, arena=(1, 2), **changes):
    """With a pattern of four frames, a function and an analog function. Its id differs from its name."""
    frames = noise(4, *arena)
    for folder in ("Patterns", "Functions", "Analog Output Functions"):
        (root / folder).mkdir(parents=True, exist_ok=True)
    (root / "Patterns/pat0007.pat").write_bytes(pat_bytes(frames, 4))
    pattern = {"Pats": np.moveaxis(frames, 0, 2), "gs_val": 4, "stretch": np.ones(4), "param": {"ID": 7}}
    savemat(root / "Patterns/0001_dots_G4.mat", {"pattern": pattern}, do_compression=compressed)
    (root / "Functions/fun0001.pfn").write_bytes(function_bytes(positions))
    savemat(root / "Functions/0001_saw_G4.mat", {"pfnparam": {"ID": 1, "func": np.add(positions, 1.0)}})
    outputs = root / "Analog Output Functions"
    (outputs / "0001.afn").write_bytes(function_bytes([16383, -1], b"ao0001"))
    savemat(outputs / "0001_pulse_G4.mat", {"afnparam": {"ID": 1, "func": [5.0, 0.0]}})
    none = trial(EMPTY, "", duration=EMPTY)
    parameters = {name: cells(changes.pop(name, none)) for name in ("pretrial", "intertrial", "posttrial")}
    parameters |= {"block_trials": cells(*block), "repetitions": 1, "is_randomized": 0, "num_rows": arena[0]}
    savemat(root / "own.g4p", {"exp_parameters": parameters | changes}, False, do_compression=compressed)
    return root / "own.g4p"
