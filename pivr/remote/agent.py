"""The rig's end of a connection. ssh starts it, and it answers until its input ends."""

import codecs
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from pivr.errors import PivrError
from pivr.recording.layout import SETTINGS_NAME, results_of
from pivr.remote.wire import Message, Wire, inside, sha256_of, understanding

INBOX_NAME = "pivr-inbox"

_ABANDONED_AFTER_S = 60.0
_POLL_S = 0.1
_DEEPEST_IN_A_TRIAL = 3


def answer_requests() -> None:
    wire = Wire(sys.stdin.buffer, sys.stdout.buffer)
    wire.greet()
    with suppress(ConnectionError), understanding():
        while True:
            request, _ = wire.receive()
            try:
                _ANSWERS[request["do"]](wire, request)
            except ConnectionError:
                raise
            except OSError as error:
                wire.send({"error": f"On the rig, {error.filename or 'a file'}: {error.strerror}."})
            except PivrError as error:
                wire.send({"error": str(error)})


def _take_parcel(wire: Wire, request: Message) -> None:
    """A parcel is named by its contents, so a queue's files never change under it."""
    inbox = Path.home() / INBOX_NAME
    parcel = inside(inbox, request["key"])
    wanted = [
        name
        for name, sha256 in request["files"].items()
        if not ((file := inside(parcel, name)).is_file() and sha256_of(file) == sha256)
    ]
    inbox.mkdir(exist_ok=True)
    if shutil.disk_usage(inbox).free < sum(request["sizes"][name] for name in wanted):
        raise PivrError(f"Its disk has no room for {wanted[0]}. Fetch its results, and remove them there.")
    wire.send({"inbox": str(inbox), "wanted": wanted})
    for name in wanted:
        target = inside(parcel, name)
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{os.getpid()}.part")
        try:
            with draft.open("wb") as copy:
                wire.receive_file(copy)
                copy.flush()
                os.fsync(copy.fileno())
            if sha256_of(draft) != request["files"][name]:
                raise PivrError(f"{name} changed while it was sent. Send it again.")
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        wire.send({})


def _run(wire: Wire, request: Message) -> None:
    """In a session of its own and writing to files, so that the command outlives the connection."""
    with tempfile.TemporaryDirectory(prefix="pivr-") as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        with out.open("wb") as stdout, err.open("wb") as stderr:
            command = subprocess.Popen(
                [sys.executable, "-P", "-c", "from pivr.cli.main import main; main()", *request["arguments"]],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                cwd=Path.home(),
                env=os.environ
                | {"PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8", "COLUMNS": str(request["columns"])},
                start_new_session=True,
            )
        streams, status = {"out": _follow(out), "err": _follow(err)}, None
        while status is None:
            with suppress(subprocess.TimeoutExpired):
                status = command.wait(_POLL_S)
            for name, stream in streams.items():
                while text := next(stream):
                    wire.send({name: text})
    wire.send({"status": status if status >= 0 else 128 - status})


def _follow(path: Path) -> Iterator[str]:
    """Empty whenever nothing is new."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with path.open("rb") as file:
        while True:
            yield decoder.decode(file.read(2**16))


def _list(wire: Wire, request: Message) -> None:
    top = _on_the_rig(request["path"])
    if not top.exists():
        raise PivrError(f"It has no {top}. Name the folder that --out had there.")
    base = _named_from(top)
    for path in [top] if top.is_file() else _finished_files(top, wire):
        facts = path.stat()
        name = path.relative_to(base).as_posix()
        wire.send({"name": name, "path": str(path), "size": facts.st_size, "changed_s": int(facts.st_mtime)})
    wire.send({"end": True})


def _named_from(top: Path) -> Path:
    """A trial keeps its name, and so does any part of one: every trial has an arena-1 or an events.csv."""
    trials = [folder for folder in (top, *top.parents[:_DEEPEST_IN_A_TRIAL]) if results_of(folder)]
    return trials[-1].parent if trials else top.parent if top.is_file() else top


def _finished_files(folder: Path, wire: Wire) -> Iterator[Path]:
    """A trial's settings come last, so that half a copy never passes for a trial."""
    if any(map(_is_being_written, results_of(folder))):
        wire.send({"running": folder.name})
        return
    for path in sorted(folder.iterdir(), key=lambda path: (path.name == SETTINGS_NAME, path.name)):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _finished_files(path, wire)


def _is_being_written(folder: Path) -> bool:
    """A killed trial says "running" for ever, but its tables stop changing."""
    try:
        if json.loads((folder / SETTINGS_NAME).read_bytes())["Outcome"] != "running":
            return False
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return False
    changed_s = max(path.stat().st_mtime for path in [folder, *folder.glob("*.csv")])
    return abs(time.time() - changed_s) < _ABANDONED_AFTER_S


def _on_the_rig(name: str) -> Path:
    return Path(os.path.normpath(Path.home() / name.removeprefix("~/")))


_ANSWERS: dict[str, Callable[[Wire, Message], None]] = {
    "take": _take_parcel,
    "run": _run,
    "list": _list,
    "checksum": lambda wire, request: wire.send({"sha256": sha256_of(Path(request["path"]))}),
    "give": lambda wire, request: wire.send_file(Path(request["path"]), request["start"]),
}
