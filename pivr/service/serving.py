"""From the service's start to its end: the claim on the rig, the socket, signals and systemd."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from queue import Empty, SimpleQueue
from threading import Thread

from pivr.errors import PivrError
from pivr.rig.ownership import claim_rig
from pivr.service.calls import Calls, darken_now
from pivr.service.messages import socket_path
from pivr.service.server import Server
from pivr.service.service import Service
from pivr.service.unfinished import explain_unfinished_trial
from pivr.service.watchdog import Watchdog


def serve(
    rig: str | None = None,
    on_ready: Callable[[Service], None] = lambda _: None,
    until: Callable[[Service], bool] = lambda _: False,
) -> None:
    """On the main thread. SIGTERM and Ctrl-C end it in good order; a lost terminal does not end it."""
    with claim_rig(), closing(Watchdog()) as watchdog:
        explain_unfinished_trial()
        service = Service(rig, watchdog)
        with _supervised(service, watchdog), Server(Calls(service).by_name(), socket_path()):
            watchdog.notify("READY=1")
            on_ready(service)
            service.work(lambda: until(service))


@contextmanager
def _supervised(service: Service, watchdog: Watchdog) -> Iterator[None]:
    # A handler may interrupt the holder of any lock, and this queue is safe against that.
    signals: SimpleQueue[int | None] = SimpleQueue()

    def handle(number: int, _frame: object) -> None:
        if service.is_ending and number == signal.SIGINT:
            raise KeyboardInterrupt  # The second one, for a user's function that hangs.
        signals.put(number)

    supervisor = Thread(target=_supervise, args=[service, watchdog, signals], name="pivr supervisor")
    with ExitStack() as stack:
        for number, handler in (
            (signal.SIGTERM, handle),
            (signal.SIGINT, handle),
            (signal.SIGHUP, signal.SIG_IGN),
        ):
            stack.callback(signal.signal, number, signal.signal(number, handler))
        supervisor.start()
        stack.callback(supervisor.join)
        stack.callback(signals.put, None)
        yield


def _supervise(service: Service, watchdog: Watchdog, signals: "SimpleQueue[int | None]") -> None:
    while True:
        try:
            number = signals.get(timeout=watchdog.period_s)
        except Empty:
            rig = service.devices.rig
            if not (rig and rig.lights.in_use):
                watchdog.excuse_dark_work(time.monotonic())
            continue
        if number is None:
            return
        watchdog.notify("STOPPING=1")
        service.is_ending = True
        service.interrupt("the service was told to end")
        with suppress(PivrError):  # Closing the rig tries again, and tells.
            darken_now(service, "The service was told to end.")
        if number == signal.SIGINT:  # by a person; after SIGTERM and a reboot, the queue goes on
            service.queue.hold("It was stopped.")
