"""Bodies drawn from closed forms, so that tests know where every part truly is."""

import numpy as np

from pivr import Tracker

FLOOR, FPS = 200.0, 30.0
SIZE = (120, 160)


def rod(x, y, angle=0.0, length=20.0):
    """A straight midline from head to tail, about (x, y), with the head towards `angle`."""
    along = np.linspace(length / 2, -length / 2, 25)
    return np.column_stack([x + along * np.cos(angle), y + along * np.sin(angle)])


def arc(x, y, angle, length, bend):
    """A midline of constant curvature that turns by `bend` radians; its middle is at (x, y)."""
    turn, radius = np.linspace(bend / 2, -bend / 2, 25), length / bend
    ahead, aside = radius * np.sin(turn), radius * (1 - np.cos(turn))
    cos, sin = np.cos(angle), np.sin(angle)
    return np.column_stack([x + ahead * cos - aside * sin, y + ahead * sin + aside * cos])


def cover(midline, width=5.0, size=SIZE, taper=0.0):
    """The share of each pixel under a body that is widest in the middle and reaches just to its tips.

    With `taper`, the head end is that much wider and the tail end that much thinner.
    """
    shade = np.zeros(size)
    (left, top), (right, bottom) = (
        (midline.min(0) - width).astype(int),
        (midline.max(0) + width + 2).astype(int),
    )
    left, top, right, bottom = max(left, 0), max(top, 0), min(right, size[1]), min(bottom, size[0])
    if left < right and top < bottom:
        y, x = np.mgrid[top:bottom, left:right]
        place = np.linspace(1, -1, 81)
        points = np.column_stack(
            [np.interp(-place, np.linspace(-1, 1, len(midline)), axis) for axis in midline.T]
        )
        length = np.hypot(*np.diff(midline, axis=0).T).sum()
        radii = np.minimum(
            width / 2 * (1 + taper * place) * (1 - 0.3 * place**2), length / 2 * (1 - abs(place))
        )
        depth = (radii - np.hypot(x[..., None] - points[:, 0], y[..., None] - points[:, 1])).max(axis=-1)
        shade[top:bottom, left:right] = np.clip(depth + 0.5, 0, 1)
    return shade


def picture(*covers, floor=FLOOR, opacity=0.6, noise=1.5, rng=None):
    grey = np.broadcast_to(floor, covers[0].shape if covers else np.shape(floor) or SIZE).astype(float)
    for shade in covers:
        grey = grey * (1 - opacity * shade)
    if rng is not None:
        grey = grey + rng.normal(0, noise, grey.shape)
    return np.clip(grey.round(), 0, 255).astype(np.uint8)


def film(midlines, seed=0, **looks):
    """A frame for each midline; None stands for an empty dish."""
    rng = np.random.default_rng(seed)
    return [picture(*([] if line is None else [cover(line)]), rng=rng, **looks) for line in midlines]


def track(frames, animal="larva", fps=FPS, **settings):
    tracker = Tracker(animal, **settings)
    return [tracker.step(frame, number / fps) for number, frame in enumerate(frames)]


def errors_px(poses, midlines):
    """From the centroid to the true middle; infinite where the animal was missed."""
    return np.array(
        [
            np.hypot(*(pose.centroid_px - line.mean(0))) if pose else np.inf
            for pose, line in zip(poses, midlines, strict=True)
        ]
    )


def head_is_right(pose, midline):
    return np.hypot(*(pose.head_px - midline[0])) < np.hypot(*(pose.head_px - midline[-1]))
