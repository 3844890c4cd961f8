"""The real window, in a process that says what its canvas holds. It takes no input but the pointer's."""

import itertools
import json
import sys
import tkinter as tk
import zlib
from queue import SimpleQueue
from threading import Thread

from PIL import ImageGrab

from pivr.gui.themes import THEMES
from pivr.gui.window import Window

# Pixels a millimetre on the two official 7-inch displays: 480 over 85.92 mm, and 720 over 86.94 mm.
PX_PER_MM = {(800, 480): 5.59, (1280, 720): 8.29, (720, 1280): 8.29}


def look(window):
    canvas, scale = window.ui.canvas, window.ui.scale
    items = [item for item in canvas.find_all() if canvas.type(item) in ("text", "image")]
    shapes = [
        (
            canvas.itemcget(item, "text") if canvas.type(item) == "text" else None,
            canvas.gettags(item),
            canvas.bbox(item),
        )
        for item in items
    ]
    return {
        "texts": [(text, box) for text, _, box in shapes if text],
        "panels": [box for _, tags, box in shapes if "panel" in tags],
        "pictures": [box for _, tags, box in shapes if "picture" in tags],
        "targets": [
            (label, [round(scale * edge) for edge in (box.x, box.y, box.right, box.bottom)])
            for label, box, *_ in window.ui.touch.targets
        ],
    }


def overlap(a, b, slack=2):
    return min(a[2], b[2]) - max(a[0], b[0]) > slack and min(a[3], b[3]) - max(a[1], b[1]) > slack


def inside(a, b, slack=2):
    return a[0] >= b[0] - slack and a[1] >= b[1] - slack and a[2] <= b[2] + slack and a[3] <= b[3] + slack


def faults_in(seen, size):
    """By the boxes that Tk itself reports."""
    texts, targets = seen["texts"], seen["targets"]
    surfaces = [("panel", box) for box in seen["panels"]] + [("picture", box) for box in seen["pictures"]]
    for name, box in texts + targets + surfaces:
        if not inside(box, (0, 0, *size)):
            yield f"{name!r} leaves the window"
    for group in (texts + [("picture", box) for box in seen["pictures"]], targets):
        for (one, a), (other, b) in itertools.combinations(group, 2):
            if overlap(a, b):
                yield f"{one!r} overlaps {other!r}"
    for (name, a), (_, b) in itertools.product(texts + surfaces, surfaces):
        if overlap(a, b) and not inside(a, b) and not inside(b, a):
            yield f"{name!r} crosses the edge of a panel"
    for label, (left, top, right, bottom) in targets:
        if min(right - left, bottom - top) < 9 * PX_PER_MM[size]:
            yield f"{label!r} is under 9 mm"
    yield from (
        f"{text!r} is cut short" for text, _ in texts if text.endswith("…") and text not in OPEN_ENDED
    )


OPEN_ENDED = {
    "Another file…",
    "Another wiring…",
    "Working…",
    "Cancelling…",
    "Looking…",
    "Reading it…",
    "Drawing it…",
    "Waiting for the camera…",
}


def inspect(window, name, folder):
    """At each size; with a folder, also as pictures in each theme."""
    root, faults, theme = window.root, [], window.ui.theme
    for size in [*list(PX_PER_MM)[1:], (800, 480)]:
        root.geometry("{}x{}+0+0".format(*size))
        while (window.ui.canvas.winfo_width(), window.ui.canvas.winfo_height()) != size:
            root.update()
        for window.ui.theme in THEMES.values() if folder else [theme]:
            window.draw()
            if folder:
                root.update()
                root.winfo_pointerxy()  # a round trip, after which the server has drawn it all
                ImageGrab.grab((0, 0, *size)).save(
                    f"{folder}/{name} {size[0]}x{size[1]} {window.ui.theme.name}.png", compress_level=1
                )
        window.ui.theme = theme
        window.draw()
        faults += [f"{name} at {size}: {fault}" for fault in faults_in(look(window), size)]
    return faults


def hold_retracking():
    """The next one waits on its way for its Cancel, which could otherwise come too late for a short film."""
    from pivr.retracking import batch

    track_films = batch.track_films

    def held(*arguments, on_progress, stop):
        def tell(progress):
            on_progress(progress)
            if progress.film_share:
                stop.wait()

        batch.track_films = track_films
        return track_films(*arguments, on_progress=tell, stop=stop)

    batch.track_films = held


def answer_to(question, window):
    match question:
        case "hold re-tracking":
            return hold_retracking()
        case "checksum":
            return (picture := window.link.picture) and zlib.crc32(picture.pixels)
        case [name, folder]:
            return inspect(window, name, folder)
    return look(window)


def main():
    root = tk.Tk()
    root.geometry("800x480+0+0")
    window, questions = Window(root), SimpleQueue()

    def listen():
        for line in sys.stdin:
            questions.put(json.loads(line))
        questions.put("end")

    def answer():
        if not questions.empty():
            if (question := questions.get()) == "end":
                return window.quit()
            root.winfo_pointerxy()
            root.update()  # so that every pointer event sent before the question has been felt
            print(json.dumps(answer_to(question, window)), flush=True)
        return root.after(10, answer)

    root.wait_visibility(window.ui.canvas)
    Thread(target=listen, daemon=True).start()
    answer()
    root.mainloop()


if __name__ == "__main__":
    main()
