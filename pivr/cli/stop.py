"""`pivr stop`."""

import signal

from pivr.errors import PivrError

_FINISH_WITHIN_S = 30.0


def stop() -> None:
    """End the trial or recording, keep what was recorded, and hold the queue."""
    from pivr.cli.display import print_text
    from pivr.rig.ownership import rig_owner, signal_owner
    from pivr.service.client import Client

    client, stuck = Client(), PivrError("It has not stopped. `pivr off` ends it by force.")
    if not client.is_served():
        if rig_owner() is None:
            return print_text("Nothing is running.")
        if not signal_owner(signal.SIGTERM, _FINISH_WITHIN_S):
            raise stuck
        return print_text("Stopped.")
    if job_id := client.stop()["id"]:
        states = (client.job(job_id, wait_s=1.0) for _ in range(int(_FINISH_WITHIN_S)))
        if (state := next((state for state in states if state["done"]), None)) is None:
            raise stuck
        folder = state["progress"].get("folder")
        print_text(f"Stopped. What was recorded is in {folder}" if folder else "Stopped.")
    else:
        print_text("Nothing is running.")
    if client.is_served() and client.queue()["held"]:
        print_text("The queue is held. `pivr queue --next` lets it go on.")
    return None
