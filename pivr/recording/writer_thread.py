"""The thread that does the loop's disk work, in the order it was asked for."""

from collections import deque
from collections.abc import Callable
from threading import Event, Thread
from typing import Any

MAX_WAITING_JOBS = 4096
"""20 s of frames at 200 fps. Only past this does a slow disk hold up the loop."""
_BATCH_JOBS = 256
_BATCH_PERIOD_S = 0.2


class WriterThread:
    def __init__(self, after_batch: Callable[[], None]) -> None:
        self.failure: BaseException | None = None
        """The first error of a job. Later jobs still run, to save what can be saved."""
        self._after_batch = after_batch
        # A deque's ends need no lock, so handing over never waits for this thread.
        self._jobs: deque[tuple[Callable[..., object], tuple[Any, ...]]] = deque()
        self._work_waits = Event()
        self._room_made = Event()
        self._done = Event()
        self._finishing = False
        Thread(target=self._run, name="pivr writer", daemon=True).start()

    def submit(self, job: Callable[..., object], *arguments: Any) -> None:
        self._jobs.append((job, arguments))
        waiting = len(self._jobs)
        if waiting == _BATCH_JOBS:
            self._work_waits.set()
        elif waiting >= MAX_WAITING_JOBS:
            self._wait_for_room()

    def hurry(self) -> None:
        """Have what waits done now, not at the end of the period."""
        self._work_waits.set()

    def finish(self) -> None:
        """Return once every job is done. Only a second Ctrl-C gives up on them."""
        self._finishing = True
        self._work_waits.set()
        try:
            self._done.wait()
        except KeyboardInterrupt:
            self._done.wait()
            raise

    def _wait_for_room(self) -> None:
        while len(self._jobs) >= MAX_WAITING_JOBS and not self._done.is_set():
            self._room_made.clear()
            self._work_waits.set()
            self._room_made.wait(_BATCH_PERIOD_S)

    def _run(self) -> None:
        while not (self._finishing and not self._jobs):
            if len(self._jobs) < _BATCH_JOBS and not self._finishing:
                self._work_waits.wait(_BATCH_PERIOD_S)
                self._work_waits.clear()
            for _ in range(min(len(self._jobs), _BATCH_JOBS)):
                self._attempt(*self._jobs.popleft())
            self._attempt(self._after_batch, ())
            self._room_made.set()
        self._done.set()

    def _attempt(self, job: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        try:
            job(*arguments)
        except BaseException as error:
            self.failure = self.failure or error
