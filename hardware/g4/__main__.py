"""`python -m pivr.hardware.g4`: the emulator alone, on the wall clock, for a lab's own scripts."""

import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from rich.console import Console
from rich.live import Live

from pivr.arrays import Floats
from pivr.errors import PivrError
from pivr.panels.arena import MAX_COLUMNS, MAX_ROWS
from pivr.simulation.flier import Flier

from .display import as_picture
from .emulator import STEPS_PER_S, Emulator
from .led_view import LedView
from .server import LOOPBACK, Server
from .settings import WingbeatSettings, usual_arena
from .simulated import wired
from .wire import PORT

_SHADES = np.array(list(" ░▒▓█"))
_REDRAW_S = 0.1


def emulate(
    rows: Annotated[int, typer.Option(min=1, max=MAX_ROWS, help="Panels from bottom to top.")] = 3,
    columns: Annotated[int, typer.Option(min=1, max=MAX_COLUMNS, help="Panels from left to right.")] = 12,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free one.")] = PORT,
    card: Annotated[
        Path | None, typer.Option(exists=True, file_okay=False, help="Be G4.1, with this folder as its card.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Which simulated fly is wired to the inputs.")] = 0,
) -> None:
    """Emulate a G4 controller for programs on this computer, and draw its arena. Ctrl-C ends it."""
    arena, emulator = usual_arena(rows, columns), Emulator(rows, columns, card)
    view, console = LedView(arena), Console()

    def glance(directions: Floats) -> Floats:
        return (
            view.glance(*emulator.showing, directions, 0.0) if emulator.showing else np.zeros(len(directions))
        )

    def drawing() -> str:
        picture = np.zeros(arena.shape_px, np.uint8)
        if emulator.showing:
            pattern, frames = emulator.showing
            picture = as_picture(arena, pattern.frames[frames[-1]], pattern.bits)
        step = -(-picture.shape[1] // console.width)
        lines = ["".join(line) for line in _SHADES[picture[:: 2 * step, ::step] // 52]]
        outputs = (f"AO{number} {volts:+.2f} V" for number, volts in emulator.output_volts.items())
        return "\n".join([*lines, "  ".join(outputs)])

    emulator.source = wired(Flier(seed, glance), WingbeatSettings.model_validate({}))
    with closing(Server(emulator, port)) as server:
        print(f"Emulating {rows} x {columns} panels at {LOOPBACK}, port {server.port}.", flush=True)
        with Live(console=console, auto_refresh=False, transient=True) as live, suppress(KeyboardInterrupt):
            _serve(server, lambda: live.update(drawing(), refresh=True))


def _serve(server: Server, draw: Callable[[], None]) -> None:
    zero_s, drawn_s = time.monotonic(), 0.0
    while True:
        server.serve(0.5 / STEPS_PER_S)
        server.emulator.advance(now_s := time.monotonic() - zero_s)
        server.flush()
        if now_s - drawn_s >= _REDRAW_S:
            drawn_s = now_s
            draw()


if __name__ == "__main__":
    try:
        typer.run(emulate)
    except PivrError as error:
        sys.exit(f"pivr: {error}")
