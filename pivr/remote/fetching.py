"""Copies a rig's results: verified, resumable, and never over a file that is here already."""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from pivr.errors import PivrError
from pivr.remote.connection import connect
from pivr.remote.wire import Message, Wire, inside, sha256_of


@dataclass
class Fetched:
    folder: Path
    new_files: int = 0
    new_bytes: int = 0
    """Those that crossed the network this time."""
    known_files: int = 0
    running: list[str] = field(default_factory=list)
    """Trials that were left for later."""
    differing: list[Path] = field(default_factory=list)
    """The rig's versions of files that differ here, each saved beside its twin."""


def fetch_results(
    host: str,
    rig_folder: str,
    out: Path,
    *,
    verify: bool = False,
    may_ask: bool = False,
    on_progress: Callable[[int, int], None] = lambda _done_bytes, _all_bytes: None,
) -> Fetched:
    """Into `out/<host>`. With `verify`, files of the same size and date are compared too."""
    fetched = Fetched(out / folder_name(host))
    with connect(host, may_ask=may_ask) as wire:
        wire.send({"do": "list", "path": rig_folder})
        listed = list(wire.receive_until("end"))
        fetched.running = [entry["running"] for entry in listed if "running" in entry]
        files = [entry for entry in listed if "name" in entry]
        done_bytes, all_bytes = 0, sum(entry["size"] for entry in files)
        for entry in files:
            on_progress(done_bytes, all_bytes)
            _fetch_file(wire, entry, fetched, verify)
            done_bytes += entry["size"]
    return fetched


def folder_name(host: str) -> str:
    """Without the user: pi@rig1.local gives rig1.local."""
    return re.sub(r"[^\w.-]+", "_", host.rpartition("@")[2]).strip("._") or "rig"


def _fetch_file(wire: Wire, entry: Message, fetched: Fetched, verify: bool) -> None:
    target = inside(fetched.folder, entry["name"])
    if target.exists():
        facts = target.stat()
        if not verify and (facts.st_size, int(facts.st_mtime)) == (entry["size"], entry["changed_s"]):
            fetched.known_files += 1
            return
        wire.send({"do": "checksum", "path": entry["path"]})
        sha256 = wire.receive()[0]["sha256"]
        if sha256 != sha256_of(target):
            # The mark goes last in the name, so that scripts find no second file ending in data.csv.
            target = target.with_stem(f"{target.stem}.on-rig-{int(sha256[:8], 16):08x}")
            fetched.differing.append(target)
        if target.exists():
            fetched.known_files += 1
            return
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.part")
    # The second attempt is from the start, in case the part that an earlier fetch left is spoilt.
    if not any(_complete(wire, entry["path"], draft, fetched) for _ in range(2)):
        raise PivrError(f"{entry['name']} arrived damaged twice. Check both disks, and fetch again.")
    os.utime(draft, (entry["changed_s"], entry["changed_s"]))
    draft.rename(target)
    fetched.new_files += 1


def _complete(wire: Wire, rig_path: str, draft: Path, fetched: Fetched) -> bool:
    with draft.open("ab") as file:
        start = file.tell()
        wire.send({"do": "give", "path": rig_path, "start": start})
        sha256 = wire.receive_file(file)
        fetched.new_bytes += file.tell() - start
        file.flush()
        os.fsync(file.fileno())  # People clear the rig once a fetch has said that all is here.
    is_whole = sha256_of(draft) == sha256
    if not is_whole:
        draft.unlink()
    return is_whole
