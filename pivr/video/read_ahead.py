"""Decoding on a thread of its own, so that tracking hides behind it."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor

from pivr.rig.devices import Frame

BATCH_PX = 10_000_000
"""Frames change hands in batches, since waking a thread costs as much as tracking several frames."""
MOST_BATCH_FRAMES = 64


def read_ahead(frames: Iterator[Frame], frame_px: int) -> Generator[Frame, None, None]:
    """The same frames, and any error in its place. Once this is closed, `frames` is no longer in use."""
    count = max(1, min(MOST_BATCH_FRAMES, BATCH_PX // frame_px))

    def fill(batch: list[Frame]) -> None:
        for frame in frames:
            batch.append(frame)
            if len(batch) == count:
                return

    with ThreadPoolExecutor(1, "pivr decoder") as decoder:
        # Two in hand, so that the decoder never waits for a batch to be taken.
        coming = [(batch, decoder.submit(fill, batch)) for batch in (list[Frame](), list[Frame]())]
        while True:
            batch, filled = coming.pop(0)
            error = filled.exception()
            if len(batch) == count:
                later: list[Frame] = []
                coming.append((later, decoder.submit(fill, later)))
            yield from batch
            if error:
                raise error
            if len(batch) < count:
                return
