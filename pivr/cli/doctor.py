"""`pivr doctor`."""

import json
import shutil
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pivr.cli.options import (
    JsonOption,
    RigOption,
    flag,
    option,
)
from pivr.errors import InputError, PivrError

if TYPE_CHECKING:
    from pivr.doctor.findings import Finding
    from pivr.service.jobs import Json

DOCTOR_VERSION = 1


def doctor(
    flash: Annotated[
        bool, flag("--flash", "Also flash the LEDs, to time the loop. Take the animal out.")
    ] = False,
    channel: Annotated[int | None, option("The channel that flashes; 1 unless given.", "N")] = None,
    level: Annotated[str | None, option("How bright it flashes; 50 unless given.", "PERCENT")] = None,
    duration: Annotated[str | None, option("For how long; 20 s unless given.", "S")] = None,
    fps: Annotated[float | None, option("Try this rate in place of the rig's own.", "F")] = None,
    out: Annotated[Path, option("Where results will go, to check that disk.", "DIR")] = Path(),
    rig: RigOption = None,
    as_json: JsonOption = False,
) -> None:
    """Check board, camera, lights and disk, and say how to mend each fault. Only --flash drives a pin."""
    from pivr.doctor.findings import Finding, examine, fault_from

    settings = {"channel": channel, "level_percent": level, "duration_s": duration, "fps": fps}
    settings = {name: value for name, value in settings.items() if value is not None}
    if settings and not flash:
        raise InputError("--channel, --level, --duration and --fps are for the flash test. Add --flash.")
    findings, figures = examine(rig, out), None
    shown = 0 if as_json else _show(findings)
    if flash and _count(findings, "fault"):
        findings.append(Finding("flash test", "warning", "It was not run.", "Mend the faults first."))
    elif flash:
        from pivr.doctor.flash_job import flash_findings

        try:
            figures = _flash_test(settings, rig)
            findings += flash_findings(figures)
        except InputError:
            raise
        except PivrError as error:
            findings.append(fault_from("flash test", error))
    if as_json:
        listed = [finding._asdict() for finding in findings]
        print(json.dumps({"version": DOCTOR_VERSION, "findings": listed, "flash_test": figures}, indent=2))
    else:
        _show(findings[shown:])
        print(f"\nFaults: {_count(findings, 'fault')}. Warnings: {_count(findings, 'warning')}.")
        if not flash:
            print("With one camera, `pivr doctor --flash` also measures frame rate and latency.")
        elif figures and figures["is_simulated"]:
            print("The camera is simulated, so these times say nothing about a real rig.")
    if _count(findings, "fault"):
        raise typer.Exit(1)


def _flash_test(settings: "Json", rig: str | None) -> "Json":
    from pivr.cli.record import watch
    from pivr.service.jobs import Job

    print("\nThe light will now flash several times a second. Look away; Ctrl-C stops it.\n", file=sys.stderr)
    return watch(Job("flash-test", settings, rig), "Flashing")[0]


def _show(findings: "list[Finding]") -> int:
    """Returns how many that were."""
    from pivr.cli.display import print_text

    for subject, status, found, remedy in findings:
        # In words and capitals, not colours, which a red screen would hide.
        start = f"{status if status == 'ok' else status.upper():<8}{subject:<16}"
        width = max(shutil.get_terminal_size().columns - len(start), 40)
        lines = textwrap.wrap(found, width, break_long_words=False, break_on_hyphens=False)
        if remedy:
            lines.append(f"-> {remedy}")  # on one line, so that a command in it can be copied
        print_text(start + f"\n{' ' * len(start)}".join(lines))
    return len(findings)


def _count(findings: "list[Finding]", status: str) -> int:
    return sum(finding.status == status for finding in findings)
