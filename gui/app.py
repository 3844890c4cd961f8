"""Opens the window. `pivr gui` finds this through an entry point."""

import os
from collections.abc import Callable

from pivr.errors import PivrError

_USUAL_SIZE_PX = (1100, 660)
_LEAST_SIDE_PX = 480
_NICENESS = 10


def main(
    size_px: tuple[int, int] | None = None,
    *,
    full_screen: bool = False,
    on_picture: Callable[[], object] = lambda: None,
) -> None:
    """Returns when the window is closed. `on_picture` is called for each live picture that it shows."""
    try:
        import tkinter as tk
    except ImportError:
        raise PivrError("The window needs Tk. Install it with: sudo apt install python3-tk") from None
    from .window import Window

    try:
        root = tk.Tk(className="pivr")
    except tk.TclError:
        raise PivrError("There is no screen to open a window on. Run `pivr gui` on the desktop.") from None
    os.nice(_NICENESS)  # Whatever the window does, the loop comes first.
    root.title("pivr")
    screen_px = root.winfo_screenwidth(), root.winfo_screenheight()
    width_px, height_px = size_px or (screen_px if full_screen else map(min, screen_px, _USUAL_SIZE_PX))
    root.geometry(f"{width_px}x{height_px}")
    root.minsize(_LEAST_SIDE_PX, _LEAST_SIDE_PX)
    root.attributes("-fullscreen", full_screen)
    Window(root, on_picture)
    root.mainloop()
    root.destroy()
