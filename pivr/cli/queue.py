"""`pivr queue`."""

import json
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Event, Thread
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pivr.cli.options import (
    JsonOption,
    RigOption,
    flag,
    option,
)
from pivr.cli.signals import stopping_on_signals
from pivr.cli.status import queue_in_words
from pivr.errors import InputError

if TYPE_CHECKING:
    from pivr.service.service import Service
    from pivr.service.trial_queue import QueuedTrial

QUEUE_VERSION = 1
_POLL_S = 0.25
_Json = dict[str, Any]


def queue(
    table: Annotated[
        Path | None,
        typer.Argument(help="A table of trials to add. Left out, the queue is shown.", show_default=False),
    ] = None,
    out: Annotated[Path | None, option("Where to make the result folders.", "DIR")] = None,
    rig: RigOption = None,
    detach: Annotated[bool, flag("--detach", "Return at once, and leave it to the service.")] = False,
    again: Annotated[bool, flag("--again", "Add a table that has been added before.")] = False,
    go_on: Annotated[bool, flag("--next", "The tap: start the trial that waits, or go on.")] = False,
    clear: Annotated[bool, flag("--clear", "Cancel the trials that have not begun.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Run a table of trials, one after another. They go on if this terminal is lost."""
    if sum([table is not None, go_on, clear, as_json]) > 1:
        raise InputError("Give only one of a table, --next, --clear and --json.")
    if table is not None:
        if out is None:
            raise InputError("Add --out DIR, to say where the results go.")
        _add(table, out, rig, again=again, detach=detach)
    elif out or rig or again or detach:
        raise InputError("Name the table of trials: pivr queue TABLE.csv --out DIR")
    elif go_on:
        _go_on()
    elif clear:
        _clear()
    else:
        _show(as_json=as_json)


def _add(table: Path, out: Path, rig: str | None, *, again: bool, detach: bool) -> None:
    from pivr.checking.queues import check_trials
    from pivr.rig.profile import RigProfile, absolute_name, load_profile
    from pivr.service.client import Client
    from pivr.service.queue_table import read_queue_table

    client, rig = Client(), rig and absolute_name(rig)
    trials = read_queue_table(table, out, rig)
    served = client.status() if client.is_served() else None
    has_its_own = served and served["profile"] and rig is None
    profile = RigProfile.model_validate(served["profile"]) if served and has_its_own else load_profile(rig)
    check_trials(trials, profile, _say)
    _require_writable(out)
    if rig and profile.is_simulated:
        _rehearse(trials, rig)
    elif served:
        added = client.add_to_queue([trial.as_plain() for trial in trials], again=again)
        _tell_added(len(trials), added["is_new"])
        if not detach:
            _follow_service(client.queue, added["batch"])
    elif detach:
        raise InputError("--detach needs the service. Start `pivr serve`, or leave --detach out.")
    else:

        def add(service: "Service") -> str:
            batch, is_new = service.queue.add(trials, again=again)
            _tell_added(len(trials), is_new)
            return batch

        _serve_queue(add)


def _rehearse(trials: "list[QueuedTrial]", rig: str) -> None:
    """At full speed, with no waits, and apart from the rig's own queue."""
    from pivr.experiment.request import Request
    from pivr.experiment.run import run_request

    stop = Event()
    with stopping_on_signals(stop) as received:
        for number, trial in enumerate(trials, 1):
            result = run_request(trial.out, Request(trial.experiment, rig, overrides=trial.overrides), stop)
            entry = {"trial": trial.as_plain(), "state": result.summary.outcome, "folder": result.folder}
            _say(_in_words(number, entry | {"reason": "\n".join(result.warnings)}))
            if received:
                raise typer.Exit(128 + received[0])


def _serve_queue(prepare: "Callable[[Service], str | None]") -> None:
    """Without a service, this process is one until the queue is done or held."""
    from pivr.service.calls import Calls
    from pivr.service.client import require_unix
    from pivr.service.serving import serve

    require_unix("A queue on a real rig")
    followers: list[_Follower] = []
    ended = Event()

    def follow(follower: _Follower) -> None:
        while not ended.wait(_POLL_S):
            follower.tell()

    def on_ready(service: "Service") -> None:
        followers.append(_Follower(Calls(service).queue, prepare(service)))
        teller = Thread(target=follow, args=followers, daemon=True)
        teller.start()
        tellers.append(teller)

    tellers: list[Thread] = []
    try:
        serve(None, on_ready, until=lambda service: bool(service.queue.held or not service.queue.next_entry))
    finally:
        ended.set()
    tellers[0].join()
    followers[0].finish()


def _follow_service(fetch: Callable[[], _Json], batch: str) -> None:
    follower = _Follower(fetch, batch)
    try:
        while follower.tell():
            time.sleep(_POLL_S)
    except KeyboardInterrupt:
        _say("The queue goes on. `pivr stop` stops it.")
        raise
    follower.finish()


class _Follower:
    """Prints each change of one batch, or of all that are under way."""

    def __init__(self, fetch: Callable[[], _Json], batch: str | None) -> None:
        from pivr.service.trial_queue import current_batches

        self._fetch = fetch
        self._batches = {batch} if batch else {entry["batch"] for entry in current_batches(fetch()["trials"])}
        self._told: dict[object, str] = {}
        self._states: list[str] = []

    def tell(self) -> bool:
        """Whether more is to come without a person's help."""
        state = self._fetch()
        entries = [entry for entry in state["trials"] if entry["batch"] in self._batches]
        self._states = [entry["state"] for entry in entries]
        for number, entry in enumerate(entries, 1):
            if entry["state"] != "waiting" and self._is_new(number, entry["state"]):
                _say(_in_words(number, entry))
        if "waiting" in self._states and self._is_new("wait", f"{state['held']} {state['waiting_for']}"):
            _say(queue_in_words(state, {}))
        return "running" in self._states or ("waiting" in self._states and not state["held"])

    def finish(self) -> None:
        self.tell()
        _say(", ".join(f"{count} {state}" for state, count in Counter(self._states).items()))
        if set(self._states) - {"finished"}:
            raise typer.Exit(1)

    def _is_new(self, subject: object, words: str) -> bool:
        before, self._told[subject] = self._told.get(subject), words
        return before != words


def _go_on() -> None:
    from pivr.service.client import Client
    from pivr.service.trial_queue import TrialQueue

    if (client := Client()).is_served():
        client.go_on()
        _say("The queue goes on.")
    elif TrialQueue().next_entry:
        _serve_queue(lambda service: service.queue.hold(None))
    else:
        raise InputError("No trial is waiting. `pivr queue` shows the queue.")


def _clear() -> None:
    from pivr.rig.ownership import claim_rig
    from pivr.service.client import Client
    from pivr.service.trial_queue import TrialQueue

    if (client := Client()).is_served():
        count = client.clear_queue()
    else:
        with claim_rig():
            count = TrialQueue().clear()
    _say(f"{count} cancelled")


def _show(*, as_json: bool) -> None:
    from pivr.service.client import Client
    from pivr.service.trial_queue import TrialQueue, current_batches

    if (client := Client()).is_served():
        state = client.queue()
    else:
        stored = TrialQueue()
        held = stored.held or (stored.next_entry and "No service is running.")
        state = {"held": held, "waiting_for": None, "pause_left_s": None, "trials": stored.entries()}
    if as_json:
        return print(json.dumps({"version": QUEUE_VERSION} | state, indent=2))
    entries = current_batches(state["trials"])
    for number, entry in enumerate(entries, 1):
        _say(_in_words(number, entry))
    return _say(queue_in_words(state, Counter(entry["state"] for entry in entries)) or "The queue is empty.")


def _require_writable(out: Path) -> None:
    from pivr.recording.folder import make_result_folder

    make_result_folder(out, ".trial", "").rmdir()


def _tell_added(count: int, is_new: bool) -> None:
    before = "These trials were added before, and are not repeated. --again adds them once more."
    _say(f"{count} added" if is_new else before)


def _in_words(number: int, entry: _Json) -> str:
    trial = entry["trial"]
    name = Path(trial["experiment"]).name + (f", group {trial['group']!r}" if "group" in trial else "")
    reason = f" ({entry['reason'].splitlines()[0]})" if entry.get("reason") else ""
    return f"{number:>3}  {entry['state']:<11}  {name}{reason}  {entry.get('folder', '')}".rstrip()


def _say(text: str) -> None:
    from pivr.cli.display import print_text

    with suppress(OSError):  # The trials go on when the terminal has gone.
        if text:
            print_text(text)
