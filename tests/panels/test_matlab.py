import numpy as np
import pytest
from scipy.io import loadmat, savemat
from scipy.sparse import csc_array

from pivr.errors import InputError
from pivr.panels import matlab
from pivr.panels.matlab import read_struct, read_structs
from tests.damage import survives
from tests.panels.made import cells

STORED = {
    "number": 2.5,
    "small": np.int16(-3),
    "cube": np.arange(24, dtype=np.uint64).reshape(2, 3, 4),
    "text": "Zoë 20 µm",
    "lines": np.array(["ab", "cd"]),
    "cells": cells([1.0, "r"], [np.empty((0, 0)), ""]),
    "inner": {"flag": True},
    "sparse": csc_array(np.eye(2)),
}


@pytest.mark.parametrize("compressed", [False, True])
def test_what_scipy_wrote(compressed, tmp_path):
    savemat(tmp_path / "a.mat", {"other": 1, "it": STORED}, do_compression=compressed)
    read = read_struct(tmp_path / "a.mat", "it")
    assert [read[key] for key in ("number", "small", "text", "inner")] == [2.5, -3, "Zoë 20 µm", {"flag": 1}]
    assert np.array_equal(read["cube"], STORED["cube"])
    assert (read["lines"].tolist(), read["sparse"]) == (["ab", "cd"], None)
    assert (read["cells"][0].tolist(), read["cells"][1, 0].size, read["cells"][1, 1]) == ([1, "r"], 0, "")


def test_what_matlab_wrote_reads_as_in_scipy(real):
    def same(ours, theirs):
        if isinstance(theirs, dict):
            return list(ours) == list(theirs) and all(same(ours[key], theirs[key]) for key in theirs)
        if isinstance(theirs, np.ndarray) and theirs.dtype == object and theirs.size:
            return ours.shape == theirs.shape and all(map(same, ours.flat, theirs.flat))
        return np.array_equal(ours, theirs) if np.size(theirs) else not len(ours)

    files = [*real.rglob("*.mat"), *real.rglob("*.g4p")]
    assert len(files) == 10
    for file in files:
        theirs = {name: it for name, it in loadmat(file, simplify_cells=True).items() if name[0] != "_"}
        assert same(read_structs(file), theirs), file


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a MATLAB file"),
        (b"MATLAB 7.3".ljust(124) + b"\0\2IM", "'-v7'"),
        (b" " * 124 + b"\0\1IM", "no struct"),
    ],
)
def test_other_files_are_named_for_what_they_are(content, message, tmp_path):
    (tmp_path / "a.mat").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_struct(tmp_path / "a.mat", "it")


@pytest.mark.parametrize(("limit", "most"), [("MAX_BYTES", 2000), ("MAX_CELLS", 50)])
def test_limits(limit, most, tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"it": {"cells": cells([0.0] * 100)}}, do_compression=True)
    monkeypatch.setattr(matlab, limit, most)
    with pytest.raises(InputError, match="too much"):
        read_structs(tmp_path / "a.mat")


@pytest.mark.parametrize("compressed", [False, True])
def test_damage_gives_our_error(compressed, tmp_path):
    savemat(path := tmp_path / "a.mat", {"it": STORED}, do_compression=compressed)
    survives(path, read_structs, 200)
