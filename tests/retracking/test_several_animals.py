import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from pivr.analysis import marks
from pivr.analysis.overlay import write_overlay
from pivr.errors import InputError
from pivr.export.poses import read_poses
from pivr.retracking.batch import track_films
from pivr.retracking.settings import COUNT_THEM, TrackSettings
from pivr.rig.arena_layout import lay_out, parse_layout
from pivr.simulation.plate import SimulatedPlate
from tests.analysis.test_overlay import decode, where
from tests.retracking.films import blob_frames, true_x_px
from tests.tracking.drawn import cover, picture, rod


def tracked(tmp_path, frames, **settings):
    np.save(tmp_path / "film.npy", np.array(frames))
    [report] = track_films(
        [tmp_path / "film.npy"], tmp_path / "out", TrackSettings("larva", fps=30, **settings)
    ).reports
    if report.error:
        raise report.error
    folder = report.tracked.folder
    return report.tracked, {
        path.parent.name: pd.read_csv(path) for path in sorted(folder.glob("*/*data.csv"))
    }


def points(table, part="Centroid"):
    return table[[f"X-{part}", f"Y-{part}"]].to_numpy()


@pytest.fixture(scope="module")
def plate():
    """Two rows of three wells: the frames, and the true centroids by frame and well."""
    wells, frames, truths = SimulatedPlate(2, 3, seed=700), [], []
    for _ in range(240):
        frames.append(wells.read().grey.copy())
        truths.append(
            [np.add(well.truth.centroid_px, wells.corner_px(n)) for n, well in enumerate(wells.wells)]
        )
    return frames, np.array(truths)


@pytest.mark.parametrize("kind", ["auto", "grid", "live grid", "table", "picture"])
def test_each_well_gets_its_own_track_in_the_films_pixels(tmp_path, plate, kind):
    frames, truths = plate
    rows = "".join(f"{86 * (n % 3)};{86 * (n // 3)};86;86;Round\n" for n in range(6))
    (tmp_path / "wells.csv").write_text(f"left;top;width;height;shape\n{rows}")
    y, x = np.indices(frames[0].shape)
    Image.fromarray(np.hypot(x % 86 - 43, y % 86 - 43) < 41).save(tmp_path / "wells.png")
    text = {"auto": "auto", "table": tmp_path / "wells.csv", "picture": tmp_path / "wells.png"}.get(
        kind, "2x3"
    )
    result, tables = tracked(tmp_path, frames, arenas=parse_layout(str(text)), live=kind == "live grid")
    assert list(tables) == [f"arena-{well}" for well in range(1, 7)]
    for well, table in enumerate(tables.values()):
        assert np.nanmax(np.hypot(*(points(table) - truths[:, well]).T)) < 1.5
        assert table["X-Centroid"].notna().mean() > (0.5 if kind == "live grid" else 0.99)
    # What was used can be given again.
    assert len(lay_out(result.folder / "arenas.csv", 258, 172)) == 6
    assert (result.folder / "Overview of tracking.png").exists()


def test_an_empty_well_is_named_and_gets_no_track(tmp_path):
    frames = [picture(cover(rod(20 + n / 2, 60))) for n in range(60)]
    result, tables = tracked(tmp_path, frames, arenas=parse_layout("1x2"))
    assert list(tables) == ["arena-1"]
    assert result.warnings == ["arena-2: No animal was found, so there is no track."]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    "other",
    [lambda n: rod(135 - 0.8 * n, 64, np.pi), lambda n: rod(80, 8 + 0.75 * n, np.pi / 2)],
    ids=["side by side", "crossing"],
)
def test_two_animals_keep_their_names_through_a_contact_which_is_flagged(tmp_path, other, live):
    paths = np.array([[rod(25 + 0.8 * n, 60), other(n + 5)] for n in range(130)])
    rng = np.random.default_rng(0)
    frames = [picture(np.maximum(cover(one), cover(two)), rng=rng) for one, two in paths]
    _, tables = tracked(tmp_path, frames, animals=2, live=live)
    assert list(tables) == ["animal-1", "animal-2"]
    apart_px = np.hypot(*(paths[:, 0].mean(1) - paths[:, 1].mean(1)).T)
    for table in tables.values():
        own = paths[:, np.hypot(*(paths[0].mean(1) - points(table)[0]).T).argmin()]
        errors_px = np.hypot(*(points(table) - own.mean(1)).T)
        assert errors_px[apart_px > 25].max() < 0.4
        assert errors_px.max() < 6
        assert np.hypot(*(points(table, "Head") - own[:, 0]).T)[5:][apart_px[5:] > 25].max() < 2
        assert table["Identity doubt"][apart_px < 8].all()
        assert not table["Identity doubt"][apart_px > 35].any()


def test_size_tells_who_is_who_when_motion_misleads(tmp_path):
    """A large and a small animal meet, lie on each other, and each goes back the way it came."""
    away = np.abs(np.arange(-90, 90)) * 0.6
    frames = [
        picture(np.maximum(cover(rod(80 - d, 60, 0, 24), 6.5), cover(rod(80 + d, 60, 0, 18), 4.5)))
        for d in away
    ]
    _, tables = tracked(tmp_path, frames, animals=2)
    for table in tables.values():
        assert table["X-Centroid"].iloc[-1] == pytest.approx(table["X-Centroid"].iloc[0], abs=2)


def test_animals_are_counted_with_one_that_never_moves(tmp_path):
    frames = [
        picture(cover(rod(20 + n, 20)), cover(rod(140 - n, 50, np.pi)), cover(rod(80, 95, 1)))
        for n in range(100)
    ]
    _, tables = tracked(tmp_path, frames, animals=COUNT_THEM)
    assert sorted(round(table["Y-Centroid"].mean()) for table in tables.values()) == [20, 50, 95]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"arenas": "auto"}, "No animal was found"),
        ({"animals": 3}, "No animal was found"),
        ({"animals": 5000}, "1 to 200"),
        ({"arenas": "auto", "live": True}, "cannot look ahead"),
        ({"arenas": "auto", "animals": 2}, "one animal in each"),
        ({"arenas": parse_layout("9x9")}, "Arena 1 is 18x13 px"),
        ({"animals": 2, "mask": np.ones((50, 50), np.uint8)}, "the mask is 50x50"),
    ],
)
def test_bad_requests_are_refused_and_leave_nothing(tmp_path, settings, words):
    with pytest.raises(InputError, match=words):
        tracked(tmp_path, [picture()] * 5, **settings)
    assert not list((tmp_path / "out").glob("*"))


cells = st.sampled_from(["0", "30", "50", "-1", "1e9", "", "x", "nan", "round", "1,5", '"'])


@given(rows=st.lists(st.lists(cells, min_size=3, max_size=6), max_size=4))
def test_any_table_of_arenas_fits_the_picture_or_is_refused(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("arenas") / "arenas.csv"
    path.write_text("\n".join(["Left,Top,Width,Height,Shape", *map(",".join, rows)]))
    try:
        regions = lay_out(path, 100, 100)
    except InputError:
        return
    assert all(
        np.ones((100, 100))[region.slices].shape == (region.height_px, region.width_px) for region in regions
    )


def test_one_overlay_shows_every_animal_and_one_export_holds_them(tmp_path):
    upper, lower = (np.array(blob_frames(y_px=y_px)[:40]) for y_px in (30, 90))
    np.save(tmp_path / "film.npy", np.concatenate([upper[:, :60], lower[:, 60:]], axis=1))
    settings = TrackSettings("larva", fps=30, animals=2)
    [report] = track_films([tmp_path / "film.npy"], tmp_path / "out", settings, overlay=True).reports
    folder = report.tracked.folder
    assert list(folder.rglob("*.mp4")) == [folder / "overlay.mp4"]

    # The clock can tick between the making of two subfolders.
    path = folder / "animal-2" / "experiment_settings.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"Experiment Date and Time": "later"}))
    assert len(read_poses(folder).animals) == 2
    write_overlay(folder, tmp_path / "rebuilt.mp4")
    for film in (folder / "overlay.mp4", tmp_path / "rebuilt.mp4"):
        heads_px = where(decode(film)[30][:480, :640], marks.HEAD, 25) / 4
        for y_px in (30, 90):
            assert np.sum(np.hypot(*(heads_px - (true_x_px(1) + 9, y_px)).T) < 3) > 20
