"""Blocks kept on disk until the film's end, when the whole track decides which end was the head."""

import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from pivr.arrays import Floats
from pivr.recording.block import Block
from pivr.tracking.hindsight import apply_hindsight, head_log_odds
from pivr.tracking.image_pose import EVIDENCE, SAME_END


class HindsightSpool:
    def __init__(self, folder: Path) -> None:
        # Beside the result, since the system's temporary folder may be memory.
        self._file = TemporaryFile(dir=folder)  # noqa: SIM115
        self._block_count = 0

    def add(self, block: Block) -> None:
        pickle.dump(block, self._file)
        self._file.flush()
        self._block_count += 1

    def pass_on(self, write: Callable[[Block], None]) -> None:
        """Give `write` every block with its heads corrected; as tracked, if the correction fails."""
        log_odds = None
        try:
            log_odds = self._head_log_odds()
        finally:
            start = 0
            for block in self._blocks():
                found = block.found
                if log_odds is not None and found.any():
                    poses = block.values[found]
                    apply_hindsight(poses, log_odds[start : start + len(poses)])
                    block.values[found] = poses
                    start += len(poses)
                write(block)

    def close(self) -> None:
        self._file.close()

    def _head_log_odds(self) -> Floats | None:
        clues = [block.values[block.found][:, [EVIDENCE, SAME_END]] for block in self._blocks()]
        if not any(map(len, clues)):
            return None
        evidence, same_end = np.concatenate(clues).T.copy()
        return head_log_odds(evidence, same_end)

    def _blocks(self) -> Iterator[Block]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self._block_count))
