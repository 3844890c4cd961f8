"""OpenCV's model of a lens, for one camera's `Lens` and for the cameras that track in 3D."""

from collections.abc import Sequence

from pivr.arrays import Floats


def bent(x: Floats, y: Floats, terms: Sequence[float]) -> tuple[Floats, Floats]:
    """In focal lengths from the axis. `terms` are k1, k2, p1, p2, and any of k3 to k6."""
    k1, k2, p1, p2, k3, k4, k5, k6 = (*terms, 0, 0, 0, 0)[:8]
    r2 = x * x + y * y
    radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
    return (
        x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
        y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
    )
