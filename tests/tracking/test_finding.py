"""Starting, keeping and finding the animal again."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pivr import InputError, Tracker
from pivr.tracking.animals import ANIMALS, animal_names, find_animal
from pivr.tracking.species import learn_species, save_species
from tests.tracking.drawn import FLOOR, SIZE, cover, errors_px, film, picture, rod, track

Y, X = np.indices(SIZE)
UNEVEN = FLOOR - 0.25 * X - 0.002 * (Y - 60) ** 2
CRAWL = [rod(20 + 0.8 * frame, 60) for frame in range(150)]


def speck(x, y, radius=2.0):
    return np.clip(radius + 0.5 - np.hypot(X - x, Y - y), 0, 1)


@pytest.mark.parametrize("animal", ANIMALS)
def test_every_preset_starts_in_the_first_frame_and_leaves_no_ghost(animal):
    tracker, rng = Tracker(animal), np.random.default_rng(0)
    frames = [picture(cover(line, 7), speck(80, 20), floor=UNEVEN, rng=rng) for line in CRAWL]
    poses = [tracker.step(frame, number / 30) for number, frame in enumerate(frames)]
    assert errors_px(poses, CRAWL).max() < 0.4
    assert np.abs(tracker.background - picture(speck(80, 20), floor=UNEVEN).astype(int)).max() < 9


def test_of_two_look_alikes_it_waits_for_the_one_that_moves():
    rng, midlines = np.random.default_rng(0), CRAWL[:1] * 30 + CRAWL
    poses = track([picture(cover(line), cover(rod(100, 25, 1.0)), rng=rng) for line in midlines])
    assert poses[:30] == [None] * 30
    assert errors_px(poses, midlines)[40:].max() < 0.4


def test_a_mark_that_looks_better_loses_the_title_to_what_moves():
    rng, midlines = np.random.default_rng(0), CRAWL[:1] * 30 + CRAWL
    poses = track([picture(cover(line), cover(rod(100, 25, 0.3, 36), 10), rng=rng) for line in midlines])
    assert poses[0].centroid_px == pytest.approx((100, 25), abs=1)
    assert errors_px(poses, midlines)[60:].max() < 0.4


def test_the_scale_rules_out_what_has_the_wrong_size():
    frame = picture(cover(rod(40, 90)), cover(rod(100, 30, 0.3, 60), 14))
    assert Tracker("larva", 5).step(frame, 0).centroid_px == pytest.approx((40, 90), abs=0.2)


def test_an_empty_arena_picture_shows_an_animal_that_is_lost_among_marks():
    marks = [cover(rod(x, y, x + y)) for x in (30, 80, 130) for y in (25, 95)]
    frame = picture(cover(rod(80, 60)), *marks)
    assert Tracker("larva").step(frame, 0) is None
    pose = Tracker("larva", background=picture(*marks)).step(frame, 0)
    assert pose.centroid_px == pytest.approx((80, 60), abs=0.1)


def test_dust_a_rim_and_changing_light_are_no_animal():
    rng, rim = np.random.default_rng(0), np.clip(2 - abs(np.hypot(X - 80, Y - 60) - 55), 0, 1)
    dust = [speck(*place, rng.uniform(1, 3)) for place in rng.uniform((45, 25), (115, 95), (8, 2))]
    frames = [picture(rim, *dust, floor=UNEVEN * (1 - n // 20 % 2 * 0.3), rng=rng) for n in range(100)]
    assert track(frames) == track(frames, "auto") == [None] * 100


def test_a_long_rest_outlasts_drifting_and_stepping_light():
    rng, midlines = np.random.default_rng(0), CRAWL[:75] + CRAWL[75:76] * 600 + CRAWL[75:]
    floors = [UNEVEN * (1 - n / 1500) + n // 50 % 2 * (15 + 0.1 * Y) for n in range(len(midlines))]
    shades = {id(line): cover(line) for line in CRAWL}
    frames = [
        picture(shades[id(line)], floor=floor, rng=rng) for line, floor in zip(midlines, floors, strict=True)
    ]
    assert errors_px(track(frames, fps=2), midlines).max() < 0.4


def test_it_says_when_the_animal_is_gone_and_finds_it_elsewhere_at_once():
    back = [rod(130 - 0.5 * frame, 20, np.pi) for frame in range(30)]
    poses = track(film([*CRAWL[:90], *[None] * 90, *back]))
    assert poses[90:180] == [None] * 90
    assert errors_px(poses[180:], back).max() < 0.4


def test_a_large_picture_is_searched_a_band_at_a_time():
    size, tracker = (1080, 1920), Tracker("larva", 5)
    empty, there = picture(floor=np.full(size, FLOOR)), picture(cover(rod(1700, 1000), size=size))
    assert [tracker.step(empty, n / 30) for n in range(20)] == [None] * 20
    found = [tracker.step(there, 1 + n / 30) is not None for n in range(10)]
    assert found == sorted(found)
    assert found[-1]


def test_a_brush_that_comes_after_the_animal_has_left_is_not_taken_for_it():
    rng = np.random.default_rng(0)
    brush = [picture(cover(rod(30 + 2 * n, 40, 1.2, 60), 14), rng=rng) for n in range(50)]
    assert track(film(CRAWL + [None] * 40) + brush)[150:] == [None] * 90


def test_a_reflection_that_touches_the_body_is_shed():
    rng, midlines = np.random.default_rng(0), [rod(20 + frame, 60) for frame in range(110)]
    frames = [
        picture(cover(line), 0.35 * (n > 70) * cover(line + np.array([8, 4])), rng=rng)
        for n, line in enumerate(midlines)
    ]
    poses = track(frames)
    assert max(pose.length_px for pose in poses) < 24
    assert errors_px(poses, midlines).max() < 1.2


def test_a_film_that_starts_in_the_dark_is_tracked_once_the_light_is_on():
    midlines = CRAWL[:1] * 60
    frames = [np.zeros(SIZE, np.uint8)] * 10 + film(midlines, floor=UNEVEN)
    assert errors_px(track(frames)[10:], midlines)[10:].max() < 0.4


def test_padded_and_read_only_frames_give_the_same_track():
    frames = film(CRAWL[:30])
    padded = [np.pad(frame, ((0, 0), (0, 32)))[:, :160] for frame in frames]
    for frame in padded:
        frame.flags.writeable = False
    assert [pose.values.tolist() for pose in track(padded)] == [
        pose.values.tolist() for pose in track(frames)
    ]


@settings(max_examples=30)
@given(st.integers(0, 2**32 - 1), st.sampled_from(sorted(ANIMALS)), st.integers(24, 90), st.integers(24, 90))
def test_any_pictures_give_no_pose_or_a_finite_one_in_the_picture(seed, animal, height, width):
    rng, tracker, time_s = np.random.default_rng(seed), Tracker(animal), 0.0
    place = rng.uniform(0, (width, height))
    for _ in range(25):
        place += rng.normal(0, 3, 2)
        body = cover(rod(*place, rng.uniform(0, 1), rng.uniform(10, 24)), rng.uniform(2, 9), (height, width))
        frame = picture(
            body, floor=rng.choice([200] * 6 + [0, 255, 40]), noise=rng.choice([0, 2, 2, 60]), rng=rng
        )
        time_s += rng.choice([1e-4, 0.03, 0.03, 50])
        if pose := tracker.step(frame, time_s):
            assert np.isfinite(pose.values).all()
            top, bottom, left, right = pose.bounding_box_px
            assert 0 <= top < bottom <= height
            assert 0 <= left < right <= width
            assert 0 <= pose.head_confidence <= 1
            assert tracker.cut_out(frame)[1].any()


@pytest.mark.parametrize(
    ("frames_and_times", "words"),
    [
        ([(np.zeros((120, 160, 3), np.uint8), 0)], "8-bit grey"),
        ([(np.zeros(SIZE), 0)], "float64"),
        ([(np.zeros((8, 160), np.uint8), 0)], "Each side"),
        ([(picture(), 0), (picture()[:100], 1)], "160x100 px, but the frame at 0 s is 160x120"),
        ([(picture(), 1), (picture(), 1)], "Times must rise"),
        ([(picture(), float("nan"))], "nan"),
    ],
)
def test_bad_frames_are_refused_with_the_cause(frames_and_times, words):
    tracker = Tracker()
    with pytest.raises(InputError, match=words):
        [tracker.step(*pair) for pair in frames_and_times]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"animal": "lava"}, "Did you mean 'larva'"),
        ({"px_per_mm": -1}, "positive"),
        ({"animal": "larva", "px_per_mm": 0.2}, "mm per pixel"),
        ({"mask": np.zeros(SIZE)}, "all black"),
        ({"mask": np.ones((50, 50)), "background": picture()}, "The mask is 50x50"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(settings, words):
    with pytest.raises(InputError, match=words):
        Tracker(**settings)


def test_a_species_is_learnt_from_a_tap_and_then_works_by_name():
    frames = [(frame, number / 30) for number, frame in enumerate(film(CRAWL[:60]))]
    with pytest.raises(InputError, match="No animal stands out"):
        learn_species("Flour beetle", frames, (100, 20), 4.0)
    save_species(learn_species("Flour beetle", frames, (22, 61), 4.0))
    assert "flour-beetle" in animal_names()
    assert find_animal("flour beetle").length_mm == pytest.approx((2.5, 10), rel=0.1)
    assert errors_px(track(film(CRAWL[:20]), "flour-beetle", px_per_mm=4.0), CRAWL[:20]).max() < 0.4
    for name in ("flour beetle", "Larva", "../up", ""):
        with pytest.raises(InputError, match=r"name"):
            learn_species(name, frames, (22, 61), 4.0)
