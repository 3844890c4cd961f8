"""The animals by themselves, without a camera."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from pivr.simulation.animal import LightSense
from pivr.simulation.rig import SPECIES

DISH_RADIUS_MM = 45
SOURCE_MM = (10, 0)


class Life(NamedTuple):
    spines_mm: np.ndarray
    behaviours: np.ndarray
    lights_percent: np.ndarray

    @property
    def heads_mm(self):
        return self.spines_mm[:, 0]

    @property
    def lengths_mm(self):
        return np.abs(np.diff(self.spines_mm)).sum(axis=1)

    def travel_mm(self, behaviour):
        """The midpoint's move in each frame of a behaviour: real is ahead, imaginary is sideways."""
        ahead = self.spines_mm[1:, 9] - self.spines_mm[1:, 11]
        moves_mm = np.diff(self.spines_mm[:, 10]) / ahead * np.abs(ahead)
        return moves_mm[(self.behaviours[1:] == behaviour) & (self.behaviours[:-1] == behaviour)]


def dark(x_mm, y_mm):
    return 0.0


def gaussian(x_mm, y_mm):
    return 100 * math.exp(-(math.dist((x_mm, y_mm), SOURCE_MM) ** 2) / (2 * 15**2))


def checkerboard(x_mm, y_mm):
    return 100 * ((x_mm // 15 + y_mm // 15) % 2)


@cache
def live(species, seed, landscape=dark, *, duration_s=150, fps=10, radius_mm=DISH_RADIUS_MM):
    animal = SPECIES[species](seed, radius_mm)
    frames = []
    for number in range(1, duration_s * fps + 1):
        light_percent = landscape(*animal.head_mm)
        animal.advance(number / fps, light_percent)
        frames.append((animal.spine_mm, animal.behaviour, light_percent))
    return Life(*map(np.array, zip(*frames, strict=True)))


def group(species, landscape=dark):
    return [live(species, seed, landscape) for seed in range(12)]


def pooled(species, landscape=dark):
    return Life(*map(np.concatenate, zip(*group(species, landscape), strict=True)))


@pytest.mark.parametrize("species", ["larva", "zebrafish"])
def test_animals_end_nearer_the_source_than_controls_in_the_dark(species):
    def final_distance_mm(landscape):
        lives = group(species, landscape)
        return np.median([np.abs(life.heads_mm[-300:] - complex(*SOURCE_MM)).mean() for life in lives])

    assert final_distance_mm(gaussian) < 0.65 * final_distance_mm(dark)


def test_flies_avoid_lit_squares_by_hurrying_through_them():
    def share_on_lit_squares(life):
        return checkerboard(life.heads_mm.real, life.heads_mm.imag).mean() / 100

    assert max(map(share_on_lit_squares, group("fly", checkerboard))) < 0.3
    assert share_on_lit_squares(pooled("fly")) == pytest.approx(0.5, abs=0.07)
    life = pooled("fly", checkerboard)
    moves_mm, walking = np.abs(np.diff(life.heads_mm)), life.behaviours[1:] == "walk"
    lit = life.lights_percent[1:] > 0
    assert np.median(moves_mm[walking & lit]) > 1.5 * np.median(moves_mm[walking & ~lit])


def test_larvae_stop_more_often_while_the_light_falls():
    life = pooled("larva", gaussian)
    falling = (life.lights_percent[9:] < life.lights_percent[:-9])[:-1]  # over one wave
    running, stops_next = life.behaviours[9:-1] == "run", life.behaviours[10:] == "stop"
    assert stops_next[running & falling].mean() > 3 * stops_next[running & ~falling].mean()


def test_larvae_follow_casts_that_brighten_the_light():
    life = pooled("larva", gaussian)
    casting = np.diff((life.behaviours == "cast").astype(int))
    starts, ends = np.flatnonzero(casting == 1), np.flatnonzero(casting == -1)
    brightened = life.lights_percent[ends] > life.lights_percent[starts[: len(ends)]]
    assert brightened.mean() > 0.75


def test_fish_turn_more_after_a_bout_into_dimmer_light():
    life = pooled("zebrafish", gaussian)
    before_bouts = np.flatnonzero((life.behaviours[:-1] == "stop") & (life.behaviours[1:] == "bout"))
    facing = life.spines_mm[before_bouts, 0] - life.spines_mm[before_bouts, -1]
    turns_rad = np.abs(np.angle(facing[2:] / facing[1:-1]))
    dimmer = np.diff(life.lights_percent[before_bouts])[:-1] < 0
    assert turns_rad[dimmer].mean() > 1.5 * turns_rad[~dimmer].mean()


def test_the_sensed_trend_is_the_relative_rate_of_change():
    sense = LightSense()
    for number in range(2000):
        sense.expose(90 * math.exp(-0.05 * number / 100), 0.01)
    assert sense.trend_per_s == pytest.approx(-0.05, rel=0.03)


@pytest.mark.parametrize("species", SPECIES)
def test_the_frame_rate_does_not_change_a_life_in_the_dark(species):
    slow, fast = live(species, 0), live(species, 0, duration_s=20, fps=200)
    assert fast.spines_mm[19::20] == pytest.approx(slow.spines_mm[:200])


@pytest.mark.parametrize("species", SPECIES)
def test_animals_reach_the_wall_and_neither_cross_it_nor_jump(species):
    life = live(species, 1, duration_s=100, fps=100, radius_mm=6)
    assert 5 < np.abs(life.spines_mm).max() < 6
    assert np.abs(np.diff(life.spines_mm[:, 10])).max() < {"larva": 0.15, "fly": 0.4, "zebrafish": 1}[species]


@pytest.mark.parametrize(("species", "length_mm"), [("larva", 4), ("fly", 2.75), ("zebrafish", 4)])
def test_animals_differ_in_size_and_start_in_the_inner_half_some_at_rest(species, length_mm):
    animals = [SPECIES[species](seed, DISH_RADIUS_MM) for seed in range(40)]
    lengths_mm = [abs(animal.spine_mm[0] - animal.spine_mm[-1]) for animal in animals]
    assert (min(lengths_mm), max(lengths_mm)) == pytest.approx((0.9 * length_mm, 1.1 * length_mm), rel=0.03)
    assert max(abs(animal.spine_mm[10]) for animal in animals) < DISH_RADIUS_MM / 2
    assert 4 < sum(animal.behaviour == "rest" for animal in animals) < 20


@pytest.mark.parametrize(
    ("species", "repertoire"),
    [
        ("larva", {"run", "stop", "cast", "turn", "reverse", "curl", "rest"}),
        ("fly", {"walk", "saccade", "stop", "sidestep", "reverse", "rest"}),
        ("zebrafish", {"bout", "glide", "stop", "rest"}),
    ],
)
def test_every_behaviour_occurs(species, repertoire):
    assert set(pooled(species).behaviours) == repertoire


@pytest.mark.parametrize(
    ("species", "behaviour", "slowest", "fastest"),
    [
        ("larva", "run", 0.9, 1.1),
        ("larva", "reverse", -0.9, -0.5),
        ("fly", "walk", 5, 10),
        ("fly", "reverse", -4, -2),
        ("zebrafish", "bout", 8, 20),
    ],
)
def test_animals_travel_along_their_bodies_at_their_speeds(species, behaviour, slowest, fastest):
    speeds_mm_per_s = 10 * np.concatenate([life.travel_mm(behaviour) for life in group(species)])
    assert slowest < speeds_mm_per_s.real.mean() < fastest
    assert np.abs(speeds_mm_per_s.imag).mean() < 0.4 * abs(speeds_mm_per_s.real.mean())


def test_a_running_larva_shortens_and_lengthens_about_once_a_second():
    life = live("larva", 0)
    lengths_mm = life.lengths_mm[life.behaviours == "run"]
    assert 0.08 < np.ptp(lengths_mm) / lengths_mm.max() < 0.15
    spectrum = np.abs(np.fft.rfft(lengths_mm - lengths_mm.mean()))
    assert np.fft.rfftfreq(len(lengths_mm), 0.1)[spectrum.argmax()] == pytest.approx(1.1, abs=0.2)


def test_a_curl_brings_head_and_tail_together():
    life = pooled("larva")
    spines_mm = life.spines_mm[life.behaviours == "curl"]
    assert np.abs(spines_mm[:, 0] - spines_mm[:, -1]).min() < 0.6
