"""Puts dish, light, animal and sensor noise together into a frame."""

import math
from typing import TypeAlias

import numpy as np
from numba import njit
from numpy.typing import NDArray

from pivr.arrays import Floats, Grey
from pivr.rig.arena import Arena
from pivr.simulation.anatomy import Spine
from pivr.simulation.dish import Dish
from pivr.simulation.scene import Scene
from pivr.simulation.silhouette import Silhouette, blur_weights, draw

Fine: TypeAlias = NDArray[np.int16]
"""Grey levels in 32nds. Sums of 16-bit integers are several times faster than sums of floats."""

_FINE_BITS = 5
_FINE = 1 << _FINE_BITS
_GAIN_ONE = 1 << 14  # with pictures kept at four times `Fine`, the product's upper half is `Fine`
_MOST_GAIN = 1.99
_NOISE_OFFSETS = 1 << 16

DRIFT_PERIODS_S = (70.0, 190.0)
REFLECTION_REACH_MM = 4.0


class Renderer:
    def __init__(self, arena: Arena, scene: Scene, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._scene = scene
        self._px_per_mm = arena.working_px_per_mm
        self._centre_px = complex(*arena.centre_px)
        self._blur = blur_weights(scene.blur_px)
        self._dish = dish = Dish(arena, scene, self._random)
        self._under_lamp = np.rint(4 * _FINE * dish.grey * dish.lamp).astype(np.int16)
        self._under_leak = np.rint(4 * _FINE * dish.grey * dish.leak).astype(np.int16)
        self._drift_phases_rad = self._random.uniform(0, math.tau, len(DRIFT_PERIODS_S)).tolist()

        # Fresh noise would cost more than all the rest, so each frame takes another stretch of one bank.
        noise = self._random.standard_normal(dish.grey.size + _NOISE_OFFSETS, np.float32)
        self._noise = np.rint(_FINE * (scene.noise_grey * noise + 0.5)).astype(np.int16)
        self._frame: Grey = np.empty(dish.grey.shape, np.uint8)

    def to_px(self, spine_mm: Spine) -> Spine:
        return spine_mm * self._px_per_mm + self._centre_px

    def silhouette(self, spine_mm: Spine, discs: Floats) -> Silhouette:
        return draw(self.to_px(spine_mm), discs, self._blur)

    def reflection(self, spine_mm: Spine, discs: Floats) -> Silhouette | None:
        """The mirror image in the wall, which fades as the animal moves away."""
        distances_mm = np.abs(spine_mm)
        gap_mm = self._dish.radius_mm - distances_mm.max()
        strength = self._scene.reflection * (1 - gap_mm / REFLECTION_REACH_MM)
        if strength <= 0:
            return None
        # The wall counts as flat over the animal's length, at the place where the animal is nearest.
        outward = spine_mm.item(distances_mm.argmax()) / distances_mm.max()
        mirrored_mm = outward * (2 * self._dish.radius_mm - np.conj(spine_mm / outward))
        image = self.silhouette(mirrored_mm, discs)
        return image._replace(opacity=strength * image.opacity)

    def render(self, time_s: float, light_percent: float, silhouettes: list[Silhouette]) -> Grey:
        """The same array every time, with a new frame in it."""
        lamp_gain = 1 + self._scene.drift * self._drift(time_s)
        leak_gain = min(self._scene.stimulus_leak * light_percent / 100, _MOST_GAIN)
        offset = int(self._random.random() * _NOISE_OFFSETS)
        noise = self._noise[offset : offset + self._frame.size].reshape(self._frame.shape)
        _expose_dish(self._frame, self._under_lamp, lamp_gain, self._under_leak, leak_gain, noise)
        dish = self._dish
        for opacity, left_px, top_px, _ in silhouettes:
            _overlay(
                self._frame,
                (opacity, left_px, top_px),
                (dish.lamp, lamp_gain, dish.leak, leak_gain),
                dish.grey,
                dish.shades.opaque,
            )
        return self._frame

    def _drift(self, time_s: float) -> float:
        """Between -1 and 1."""
        waves = zip(DRIFT_PERIODS_S, self._drift_phases_rad, strict=True)
        total = sum(math.sin(math.tau * time_s / period_s + phase_rad) for period_s, phase_rad in waves)
        return total / len(DRIFT_PERIODS_S)


@njit(cache=True, nogil=True)
def _expose_dish(
    frame: Grey, under_lamp: Fine, lamp_gain: float, under_leak: Fine, leak_gain: float, noise: Fine
) -> None:
    # The casts keep numba from widening to 64 bits, so that one instruction does many pixels.
    lamp_factor, leak_factor = np.int16(lamp_gain * _GAIN_ONE), np.int16(leak_gain * _GAIN_ONE)
    for y in range(frame.shape[0]):
        for x in range(frame.shape[1]):
            lamp = np.int16(np.int32(under_lamp[y, x] * lamp_factor) >> 16)
            leak = np.int16(np.int32(under_leak[y, x] * leak_factor) >> 16)
            grey = np.int16(np.int16(lamp + leak + noise[y, x]) >> _FINE_BITS)
            frame[y, x] = min(max(grey, np.int16(0)), np.int16(255))


@njit(cache=True, nogil=True)
def _overlay(
    frame: Grey,
    patch: tuple[Floats, int, int],
    lighting: tuple[Floats, float, Floats, float],
    dish_grey: Floats,
    opaque_grey: float,
) -> None:
    """Add the difference that the patch makes, which leaves the sensor's noise as it is."""
    opacity, left, top = patch
    lamp, lamp_gain, leak, leak_gain = lighting
    for y in range(max(top, 0), min(top + opacity.shape[0], frame.shape[0])):
        for x in range(max(left, 0), min(left + opacity.shape[1], frame.shape[1])):
            light = lamp[y, x] * lamp_gain + leak[y, x] * leak_gain
            change = light * opacity[y - top, x - left] * (opaque_grey - dish_grey[y, x])
            frame[y, x] = min(max(frame[y, x] + change + 0.5, 0.0), 255.0)
