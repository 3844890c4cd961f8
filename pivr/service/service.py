"""The service's one working thread: it runs a job, or films for whoever watches, or rests in the dark."""

import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Event, RLock

from pivr.arrays import Grey
from pivr.errors import PivrError
from pivr.experiment.floor import floor_of
from pivr.experiment.loop import run_loop
from pivr.experiment.request import Request, settle_experiment
from pivr.experiment.tethered import WalkSettings
from pivr.experiment.walk import Walk
from pivr.pose import Pose
from pivr.rig.camera_sense import CameraSense
from pivr.rig.devices import Sense
from pivr.rig.opened import Rig
from pivr.rig.profile import load_profile
from pivr.rig.senses import Tether
from pivr.rig.stop import Stop
from pivr.service.devices import Devices
from pivr.service.gate import EMPTY_FOR_S, Gate
from pivr.service.jobs import Job, JobContext, carry_out
from pivr.service.messages import Json, error_as_json
from pivr.service.monitor import Monitor
from pivr.service.set_up import SetUp
from pivr.service.tasks import History, Task
from pivr.service.trial_queue import QueuedTrial, TrialQueue
from pivr.service.unfinished import UnfinishedTrial
from pivr.service.watchdog import Watchdog
from pivr.simulation.scene import Scene
from pivr.tracking.tracker import Tracker

_REST_S = 0.1
_RETRY_S = 5.0
_KEPT_TASKS = 20


class Service:
    """`pivr.service.calls` is its face to clients, whose threads only leave requests here."""

    def __init__(self, rig_name: str | None, watchdog: Watchdog) -> None:
        self.stop, self.wake, self.lock = Stop(), Event(), RLock()
        self.devices = Devices(rig_name, self.stop, watchdog.beat)
        self.queue = TrialQueue(simulated=rig_name is not None and load_profile(rig_name).is_simulated)
        self.history = History()
        self.set_up = SetUp(self._between_frames)
        self.task: Task | None = None
        self.recent_tasks: deque[Task] = deque(maxlen=_KEPT_TASKS)
        self.errands: deque[tuple[Callable[[], None], Future[None]]] = deque()
        self.monitor: Monitor | None = None
        self.gate: Gate | None = None
        self.problem: str | None = None
        self.animal = "auto"
        self.watched_until_s = 0.0
        self.is_ending = self.is_switched_off = self.is_stale = False
        self._watchdog = watchdog
        self._gate_entry: Json | None = None
        self._retry_at_s = 0.0

    def work(self, until: Callable[[], bool] = lambda: False) -> None:
        self.queue.recover()
        try:
            self._open_devices()
            while not (self.is_ending or until()):
                self.wake.clear()
                self._watchdog.beat(time.monotonic())
                self._run_errands()
                if self.devices.is_outdated:
                    self.is_stale, self._retry_at_s = True, 0.0
                if task := self._next_task():
                    self._carry_out(task)
                elif self._wants_to_film():
                    self._film()
                elif self.is_stale or (self.devices.rig is None and self._may_retry()):
                    self._open_devices()
                else:
                    self.wake.wait(_REST_S)
                self.devices.require_working_camera()
        finally:
            self.devices.close()

    def accept(self, job: Job, entry: Json | None = None) -> Task:
        with self.lock:
            if self.is_ending:
                raise PivrError("The service is ending. Try again when it has started anew.")
            if self.task:
                raise PivrError("The rig is busy. See `pivr status`; `pivr stop` ends what it is doing.")
            self.task = task = Task(job, entry)
            self.recent_tasks.append(task)
            self.is_switched_off = False
        self.wake.set()
        return task

    def interrupt(self, reason: str) -> None:
        """End the job or the channel test, at its next frame."""
        with self.lock:
            self.set_up.cancel_test()
            if self.task:
                self.task.was_stopped = True
                self.stop.because(reason)
        self.wake.set()

    def _next_task(self) -> Task | None:
        with self.lock:
            entry = None if self.queue.held else self.queue.next_entry
            if entry is not self._gate_entry:
                self._gate_entry, self.gate = entry, self._gate_for(entry) if entry else None
            if entry and self.gate and not (self.task or self.gate.waiting_for or self.is_ending):
                trial = self.gate.trial
                if self.queue.begin(entry):
                    self.accept(Job("run", trial.job_settings(), trial.rig), entry)
            if self.task:
                self._gate_entry = self.gate = None
            return self.task

    def _gate_for(self, entry: Json) -> Gate:
        # The animal in the dish has been used if its batch has begun, or if it has just had another trial.
        batch = [other for other in self.queue.entries() if other["batch"] == entry["batch"]]
        follows = any("folder" in other for other in batch) or any(task.entry for task in self.recent_tasks)
        self.is_stale = True
        return Gate(QueuedTrial.model_validate(entry["trial"]), follows_a_trial=follows)

    def _carry_out(self, task: Task) -> None:
        try:
            with UnfinishedTrial() as unfinished:
                rig = self.devices.open(task.job.rig)

                def on_folder(folder: Path) -> None:
                    unfinished.note(folder)
                    self.history.note(task.record("running") | {"folder": str(folder)})
                    if task.entry:
                        self.queue.note_folder(task.entry, folder)

                self.monitor = task.monitor = Monitor(rig, on_folder)
                context = JobContext(rig, self.stop, task.monitor)
                task.result = carry_out(task.job.kind, task.job.settings, context)
        except Exception as error:
            task.error = error_as_json(error)
            _log_if_unexpected(error)
        self._open_devices()
        outcome, reason = task.ending()
        self.history.note(task.record(outcome, reason))
        if task.entry:
            # Whoever follows a queue must hear that a trial which finished had no animal.
            warnings = (task.result or {}).get("warnings", ())
            self.queue.end(task.entry, outcome, reason or "\n".join(warnings) or None)
        with self.lock:
            self.task = None
            self.stop.clear()
        task.done.set()

    def _open_devices(self) -> None:
        """Dark, and with a camera that has failed let go."""
        self.is_stale = False
        if self.devices.rig:
            with self._noting_problems():
                self.devices.rig.darken()
        with self._noting_problems():
            if self.devices.has_profile:
                self.devices.open().prepare()
                self.problem = None
            else:
                self.devices.close()

    def _wants_to_film(self) -> bool:
        is_wanted = (
            time.monotonic() < self.watched_until_s
            or self.set_up.is_testing
            or bool(self.gate and self.gate.new_animal)
        )
        return is_wanted and self.devices.has_profile and self._may_retry() and not self.is_switched_off

    def _film(self) -> None:
        self.is_stale = False
        with self._noting_problems():
            rig = self.devices.open()
            # A simulated animal is exchanged as a real one would be.
            awaited = self.gate.trial if self.gate and self.gate.new_animal else None
            absences_s = ((0.0, EMPTY_FOR_S + 1),) if awaited else ()
            animal, mask = (awaited and _sought_by(awaited, rig)) or (self.animal, None)
            rig.prepare(
                animal=rig.profile.source.simulated_animal(animal), scene=Scene(absences_s=absences_s)
            )
            try:
                sense, self.monitor = _idle_sense(rig, animal, mask)
                self.problem = None
                self.set_up.restart()
                rig.start()
                run_loop(sense, self.set_up, rig.lights, [self.monitor], self.stop)
            except PivrError:
                if not self.is_switched_off:  # A slow loop has its lights taken, which is no fault.
                    raise
            finally:
                self.set_up.cancel_test()
                rig.darken()
                rig.prepare()

    def _between_frames(self, time_s: float, pose: Pose | None) -> bool:
        self._run_errands()
        if gate := self.gate:
            gate.see(time_s, pose)
        has_work = self._next_task() or self.is_ending or self.is_stale or self.devices.is_outdated
        return self._wants_to_film() and not has_work

    def _run_errands(self) -> None:
        while self.errands:
            errand, answer = self.errands.popleft()
            if answer.set_running_or_notify_cancel():
                try:
                    answer.set_result(errand())
                except Exception as error:
                    answer.set_exception(error)

    def _may_retry(self) -> bool:
        return self.devices.has_profile and time.monotonic() >= self._retry_at_s

    @contextmanager
    def _noting_problems(self) -> Iterator[None]:
        """The service outlives a device that fails, to say why, and tries it again."""
        try:
            yield
        except Exception as error:
            self.problem, self._retry_at_s = error_as_json(error)["message"], time.monotonic() + _RETRY_S
            self.set_up.cancel_test()
            _log_if_unexpected(error)


def _sought_by(trial: QueuedTrial, rig: Rig) -> tuple[str, Grey | None] | None:
    """Its animal and its mask, so that the wait sees what the trial will."""
    with suppress(PivrError):  # The trial tells of it when it starts, and holds the queue.
        experiment = settle_experiment(Request(trial.experiment, overrides=trial.overrides))
        return experiment.animal, floor_of(experiment, rig.arena.width_px, rig.arena.height_px).mask
    return None


def _idle_sense(rig: Rig, animal: str, mask: Grey | None) -> tuple[Sense, Monitor]:
    if rig.profile.camera:
        tracker = Tracker(animal=animal, px_per_mm=rig.arena.px_per_mm, mask=mask)
        filming = CameraSense(rig.camera, tracker, rig.camera_settings.lens)
        return filming, Monitor(rig, crops=filming.crops)
    sensor, monitor = rig.sensor, Monitor(rig)
    sense = Walk(sensor, WalkSettings.model_validate({})) if isinstance(sensor, Tether) else sensor
    monitor.columns = sense.columns
    return rig.watched(sense), monitor


def _log_if_unexpected(error: Exception) -> None:
    if not isinstance(error, PivrError):
        with suppress(OSError):
            traceback.print_exception(error)
