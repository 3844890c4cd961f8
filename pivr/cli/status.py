"""`pivr status`."""

import json
from typing import Any

from pivr.cli.options import JsonOption
from pivr.words import clock

STATUS_VERSION = 1
_STATES = {
    "no service": "no service is running",
    "busy": "no service is running, and another pivr command has the rig",
    "no profile": "no profile is chosen; see `pivr serve --help`",
    "off": "idle, with every light off",
}
_WAITS = {
    "tap": "waiting for a tap (`pivr queue --next`)",
    "empty dish": "waiting for the last animal to be taken out",
    "new animal": "waiting for a new animal",
}


def status(as_json: JsonOption = False) -> None:
    """Say what the rig is doing."""
    from pivr.cli.display import print_text
    from pivr.rig.ownership import rig_owner
    from pivr.service.client import Client, NoServiceError

    try:
        facts = Client(timeout_s=5).status()
    except NoServiceError:
        facts = {"state": "busy" if rig_owner() else "no service"}
    if as_json:
        print(json.dumps({"version": STATUS_VERSION} | facts, indent=2))
    else:
        for name, text in status_rows(facts).items():
            print_text(f"{name:<8} {text}")


def status_rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {"State": _STATES.get(facts["state"], facts["state"]), "Problem": facts.get("problem")}
    if facts.get("profile"):
        rows["Rig"] = "simulated" if facts["simulated"] else facts["rig"] or "unnamed"
        lit = [f"channel {n} at {level:.3g} %" for n, level in enumerate(facts["levels"], 1) if level]
        rows["Light"] = ", ".join(lit) or "off"
    if job := facts.get("job"):
        rows |= _job_rows(job)
    if queue := facts.get("queue"):
        rows["Queue"] = queue_in_words(queue, queue["counts"])
    if last := facts.get("last"):
        reason = f" ({last['reason'].splitlines()[0]})" if last["reason"] else ""
        rows["Last"] = f"{last['kind']} {last['outcome']}{reason} {last['folder'] or ''}".rstrip()
        rows["Warning"] = next(iter(last.get("warnings", ())), None)
    return {name: text for name, text in rows.items() if text}


def queue_in_words(queue: dict[str, Any], counts: dict[str, int]) -> str:
    words = [", ".join(f"{count} {state}" for state, count in counts.items())]
    if queue["held"]:
        words.append(f"held until `pivr queue --next`. {queue['held'].splitlines()[0]}")
    elif queue["waiting_for"] == "pause":
        words.append(f"pausing for {clock(queue['pause_left_s'])}")
    elif queue["waiting_for"]:
        words.append(_WAITS[queue["waiting_for"]])
    return "; ".join(filter(None, words))


def _job_rows(job: dict[str, Any]) -> dict[str, str | None]:
    name = f"{job['kind']} of {job['group']!r}" if job.get("group") else job["kind"]
    if "time_s" not in job:
        return {"Job": f"{name}, preparing", "Results": job.get("folder")}
    left = f", {clock(job['left_s'])} left" if "left_s" in job else ""
    waits = "; it waits for `pivr queue --next`" if job.get("waits_for_operator") else ""
    rows: dict[str, str | None] = {"Job": f"{name}, at {clock(job['time_s'])}{left}{waits}"}
    if job.get("fps"):
        rows["Camera"] = f"{job['fps']:.1f} frames a second, {job.get('dropped_frames', 0)} dropped"
    if job["kind"] == "run":
        seen = "in view" if job["animal_in_view"] else "not in view"
        rows["Animal"] = f"{seen}; found in {int(100 * job['found_share'])} % of the frames"
    return rows | {"Results": job.get("folder")}
