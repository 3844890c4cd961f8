"""`--host`, which sends any command to other rigs."""

import json
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from pivr.errors import InputError, PivrError, suggest
from pivr.remote.commands import Sent, run_on
from pivr.remote.connection import on_each, read_hosts
from pivr.remote.parcels import Post

_ONLY_HERE = ("gui", "serve")
_WRITTEN_BY_THE_COMMAND = ("out", "draw")
_STYLES = {"done": "green", "working": "dim"}


class Word(NamedTuple):
    text: str
    of: Any = None
    """The option or argument whose value it is."""


@dataclass
class Row:
    """One rig in the table."""

    state: str = "working"
    text: str = ""


def split_hosts(command: Any, arguments: Sequence[str]) -> tuple[list[str], list[Word]]:
    """Takes out each `--host NAME`. It knows which options take a value, so a group may be called --host."""
    hosts: list[str] = []
    words: list[Word] = []
    rest, options_ended = iter(arguments), False
    for word in rest:
        name, has_value, value = word.partition("=")
        option = next((param for param in command.params if name in param.opts), None)
        if options_ended or not word.startswith("-"):
            if word in getattr(command, "commands", ()):
                command = command.commands[word]
                words.append(Word(word))
            elif hosts and not words:
                raise InputError(f"There is no command '{word}'. {suggest(word, command.commands)}")
            else:
                positional = (param for param in command.params if param.param_type_name == "argument")
                words.append(Word(word, next(positional, None)))
        elif name == "--host":
            hosts.append(value if has_value else next(rest, ""))
        elif option and not option.is_flag:
            values = [value] if has_value else [text for text in [next(rest, None)] if text is not None]
            words += [Word(name), *(Word(text, option) for text in values)]
        else:
            options_ended = word == "--"
            words.append(Word(word))
    return read_hosts(hosts), words


def run_on_hosts(hosts: list[str], words: list[Word]) -> int:
    """Returns the exit status."""
    if not words or words[0].text in _ONLY_HERE:
        raise InputError("Give --host a command that needs no screen, such as: pivr status --host rig1")
    with tempfile.TemporaryDirectory(prefix="pivr-") as scratch:
        post = Post(Path(scratch))
        arguments = [_for_the_rig(word, post) for word in words]
        try:
            if len(hosts) == 1:
                return _run_on_one(hosts[0], arguments, post)
            return _run_on_many(hosts, arguments, post, as_json=Word("--json") in words)
        except KeyboardInterrupt:
            stop = f"pivr stop --host {','.join(hosts)}"
            print(f"\nWhat has started on a rig goes on. To end it: {stop}", file=sys.stderr)
            return 130


@contextmanager
def rig_table(rows: Mapping[str, Row]) -> Iterator[Callable[[], None]]:
    """Printed at the end. Once the yielded function is called, a terminal also shows it as it changes."""

    def draw() -> Table:
        table = Table("Rig", "State", "Report", box=None, pad_edge=False, header_style="bold")
        for column in table.columns:
            column.overflow = "fold"
        for host, row in rows.items():
            table.add_row(Text(host), Text(row.state, _STYLES.get(row.state, "red")), Text(row.text.strip()))
        return table

    console = Console() if sys.stdout.isatty() else Console(width=1000)
    live = Live(get_renderable=draw, console=console, transient=True, redirect_stderr=False)
    try:
        yield live.start
    finally:
        live.stop()
        with console.capture() as captured:
            console.print(draw())
        _write(sys.stdout, "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines()))


def _run_on_one(host: str, arguments: list[str | Sent], post: Post) -> int:
    def show(stream: str, text: str) -> None:
        _write(sys.stdout if stream == "out" else sys.stderr, text)

    try:
        return run_on(host, arguments, post, show, may_ask=sys.stdin.isatty())
    except PivrError as error:
        raise PivrError(f"{host}: {error}") from error


def _run_on_many(hosts: list[str], arguments: list[str | Sent], post: Post, *, as_json: bool) -> int:
    rows = {host: Row() for host in hosts}
    printed = dict.fromkeys(hosts, "")
    statuses = set()

    def listener(host: str) -> Callable[[str, str], None]:
        def listen(stream: str, text: str) -> None:
            if as_json and stream == "out":
                printed[host] += text
            else:
                rows[host].text += text

        return listen

    with nullcontext() if as_json else rig_table(rows) as follow:
        if follow:
            follow()
        for host, outcome in on_each(hosts, lambda host: run_on(host, arguments, post, listener(host))):
            if isinstance(outcome, PivrError):
                rows[host].state, rows[host].text = "not reached", f"{rows[host].text}{outcome}"
            else:
                rows[host].state = {0: "done", 2: "refused"}.get(outcome, "failed")
            statuses.add(outcome if outcome in (0, 2) else 1)
    if as_json:
        rigs = {host: vars(row) | {"answer": _parsed(printed[host])} for host, row in rows.items()}
        print(json.dumps({"version": 1, "rigs": rigs}, indent=2))
    return 1 if 1 in statuses else max(statuses)


def _for_the_rig(word: Word, post: Post) -> str | Sent:
    """A file that exists here is sent. Any other name is looked for on the rig."""
    text, parameter = word
    if parameter is None:
        return text
    if parameter.name in _WRITTEN_BY_THE_COMMAND:
        return in_any_home(text)
    if parameter.param_type_name == "option" and "FILE" not in (parameter.metavar or ""):
        return text
    file, colon, function = text.rpartition(":") if parameter.name == "function" else (text, "", "")
    with suppress(OSError):  # Text can be too long to be a file's name.
        if file and Path(file).exists() and (Path(file).suffix or parameter.name != "rig"):
            return Sent(f"{post.pack(Path(file))}{colon}{function}")
    return text


def in_any_home(name: str) -> str:
    """This computer's shell turns ~/results into a folder that the rig does not have."""
    path = Path(name.removeprefix("~/"))
    return (path.relative_to(Path.home()) if path.is_relative_to(Path.home()) else path).as_posix()


def _parsed(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        return None


def _write(stream: Any, text: str) -> None:
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
