"""Runs a pivr command on a rig."""

import shutil
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from pivr.remote.connection import connect
from pivr.remote.parcels import Post


class Sent(NamedTuple):
    """An argument that names a file in the post."""

    name: str


def run_on(
    host: str,
    arguments: Sequence[str | Sent],
    post: Post,
    on_text: Callable[[Literal["out", "err"], str], object],
    *,
    may_ask: bool = False,
) -> int:
    """Returns its exit status. It runs in the home folder of the rig's user."""
    with connect(host, may_ask=may_ask) as wire:
        inbox = post.deliver(wire)
        words = [f"{inbox}/{word.name}" if isinstance(word, Sent) else word for word in arguments]
        wire.send({"do": "run", "arguments": words, "columns": shutil.get_terminal_size().columns})
        for message in wire.receive_until("status"):
            for stream in ("out", "err"):
                if stream in message:
                    on_text(stream, message[stream])
        return int(message["status"])
