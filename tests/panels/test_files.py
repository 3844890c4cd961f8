"""Patterns, functions and arrays, against files that were made byte by byte."""

import shutil
from pathlib import Path

import av
import numpy as np
import pytest

from pivr.formats import format_of
from pivr.landscapes.g4.array_files import read_array
from pivr.panels.folder import FUNCTIONS, PATTERNS
from pivr.panels.frames import pack_frame, unpack_frame
from pivr.panels.pattern_files import pattern_bytes, read_pattern
from tests.damage import survives
from tests.panels.made import function_bytes, noise, pat_bytes

FIXTURES = Path(__file__).parents[1] / "fixtures" / "panels"
PATTERN = pat_bytes(noise(), 4)


@pytest.mark.parametrize(("bits", "rows", "columns"), [(1, 1, 1), (1, 3, 2), (4, 1, 1), (4, 2, 5)])
def test_frames_have_the_controllers_order(bits, rows, columns, tmp_path):
    frames = noise(6, rows, columns, bits)
    (path := tmp_path / "a.pat").write_bytes(content := pat_bytes(frames, bits, range(6), y_count=2))
    pattern = read_pattern(path)
    assert np.array_equal(pattern.frames, frames)
    assert (pattern.x_count, pattern.y_count, pattern.stretch.tolist()) == (3, 2, [0, 1, 2, 3, 4, 5])
    assert pattern_bytes(pattern) == content
    packed = pack_frame(np.asfortranarray(frames[5]), bits, 5)
    assert content.endswith(packed)
    pixels, *rest = unpack_frame(packed, rows, columns)
    assert (pixels.tolist(), rest) == (frames[5].tolist(), [bits, 5])


@pytest.mark.parametrize(
    "content",
    [
        PATTERN[:2] + b"\xb0\x01" + PATTERN[4:],
        pat_bytes(noise(), 4, [0, 3, 20, 1], y_count=2),
        pat_bytes(noise(bits=1), 4),
    ],
    ids=["newer header", "table", "dim"],
)
def test_an_array_converts_back_to_the_same_bytes(content, pivr):
    Path("a.pat").write_bytes(content)
    pivr("convert a.pat a.npy")
    pivr("convert a.npy b.pat")
    assert pivr("check a.panels.toml --json")["bits"] == 4
    Path("a.panels.toml").unlink()
    pivr("convert a.npy c.pat --like a.pat")
    assert Path("b.pat").read_bytes() == Path("c.pat").read_bytes() == content


@pytest.mark.parametrize(("bits", "kind"), [(1, bool), (1, int), (4, float)])
def test_an_array_of_ones_own(bits, kind, pivr):
    np.save("a.npy", noise(1, bits=bits)[0].astype(kind))
    pivr("convert a.npy a.pat")
    assert Path("a.pat").read_bytes() == pat_bytes(noise(1, bits=bits), bits)


@pytest.mark.parametrize(
    ("array", "target", "message"),
    [
        (np.zeros((16, 32, 5)), "a.pat", "Give (frames, rows, columns)"),
        (np.zeros((0, 16, 16)), "a.pat", "Give (frames, rows, columns)"),
        (np.full((16, 16), 255), "a.pat", "whole number from 0 to 15"),
        (np.full((16, 16), 0.5), "a.pat", "whole number"),
        (np.full((16, 16), np.nan), "a.pat", "whole number"),
        (np.full((16, 16), "a"), "a.pat", "whole number"),
        (np.array([{}]), "a.pat", "no array of plain numbers"),
        (np.array([0.5]), "a.pfn", "no frame"),
        (np.array([40000]), "a.pfn", "no frame"),
        (np.array([10.1]), "a.afn", "within ±10 V"),
        (np.array([np.nan]), "a.afn", "within ±10 V"),
        (np.zeros((2, 2)), "a.afn", "one row"),
    ],
)
def test_an_array_that_does_not_fit_is_refused(array, target, message, pivr):
    np.save("a.npy", array)
    assert message in pivr(f"convert a.npy {target}", status=2)
    assert not Path(target).exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.pat taken.pat", "exists already"),
        ("a.pat taken.npy", "taken.panels.toml exists already"),
        ("a.pat taken.mp4", "exists already"),
        ("a.pat b.pfn", "holds no position function"),
        ("a.pat b.csv", "End TARGET in .pat"),
        ("a.pat b.toml", "holds no settings"),
        ("a.pat b.npy --fps 3", "no use for --fps"),
        ("a.pat b.pat --like a.pat", "no use for --like"),
        ("a.pat b --to g4", "is no protocol"),
        ("taken.mp4 b.pat", "is no pattern or function"),
    ],
)
def test_a_refused_conversion_changes_nothing(line, message, pivr, tmp_path):
    files = {"a.pat": PATTERN} | dict.fromkeys(["taken.pat", "taken.panels.toml", "taken.mp4"], b"mine")
    for name, content in files.items():
        Path(name).write_bytes(content)
    assert message in pivr(f"convert {line}", status=2)
    assert {it.name: it.read_bytes() for it in tmp_path.iterdir()} == files


def test_the_preview_has_each_frame_with_row_0_at_the_bottom(pivr):
    frames = np.zeros((3, 16, 32), np.uint8)
    frames[:, :8, :16] = np.reshape([5, 10, 15], (3, 1, 1))
    Path("a.pat").write_bytes(pat_bytes(frames, 4))
    pivr("convert a.pat a.mp4 --fps 5")
    with av.open("a.mp4") as film:
        assert film.streams.video[0].average_rate == 5
        green = np.array([it.to_ndarray(format="rgb24")[..., 1] for it in film.decode()], float)
    assert green.shape == (3, 64, 128)
    assert green[:, 48, 32] == pytest.approx([85, 170, 255], abs=6)
    assert green[:, [16, 16, 48], [32, 96, 96]].max() < 6


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.pat", PATTERN[:-1], "promises 4 frames, and it holds 3"),
        ("a.pat", b"\xff\xff\x7f\x7f" + PATTERN[4:], "and it holds 4"),
        ("a.pat", PATTERN[:3], "less than a header"),
        ("a.pat", PATTERN + b"\0", "1 bytes after its last frame"),
        ("a.pat", PATTERN[:-67] + b"\2" + PATTERN[-66:], "Frame 3 is damaged"),
        ("a.pat", PATTERN[:8] + b"\5" + PATTERN[9:], "Frame 0 is damaged"),
        ("a.pat", b"G6PT" + PATTERN, "for G6 panels"),
        ("a.pat", b"GPAT and so on", "not a G4 pattern"),
        ("a.pfn", function_bytes([0, 1, 2])[:-2], "promises 3 samples, and it holds 2"),
        ("a.afn", function_bytes([]), "hold no sample"),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_a_broken_file_is_refused(name, content, message, pivr):
    Path(name).write_bytes(content)
    assert message in pivr(f"check {name}", status=2)


@pytest.mark.parametrize(
    ("name", "content"), [("a.pat", PATTERN), ("a.pfn", function_bytes(range(99)))], ids="pf"
)
def test_damage_gives_our_error(name, content, tmp_path):
    (path := tmp_path / name).write_bytes(content)
    assert survives(path, format_of(path).report, 200) > 0.15


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::SyntaxWarning")
@pytest.mark.parametrize(("array", "shelf"), [(noise(1), PATTERNS), (np.arange(9), FUNCTIONS)])
def test_a_damaged_array_gives_our_error(array, shelf, tmp_path):
    np.save(path := tmp_path / "a.npy", array)
    assert survives(path, lambda path: read_array(path, shelf, None), 100) > 0.4


def test_stored_formats_of_version_1_are_read_and_newer_ones_refused(pivr, tmp_path):
    shutil.copytree(FIXTURES, tmp_path, dirs_exist_ok=True)
    np.save("array.npy", noise(2))
    pivr("convert array.npy a.pat")
    assert Path("a.pat").read_bytes() == pat_bytes(noise(2), 4, [3, 0])
    facts = pivr("check design.toml --json")
    assert (facts["pattern"]["frames"], facts["position_function"]["frame_range"]) == (8, [0, 7])
    assert facts["analog_function"]["range_v"] == [2.5, 2.5]
    for path in map(Path, ("design.toml", "array.panels.toml")):
        path.write_text(path.read_text().replace("version = 1", "version = 2"))
        assert "Update pivr" in pivr("check {}", path, status=2)
