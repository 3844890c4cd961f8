"""A user at the window: reads what is on it, and taps with real pointer events."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from pivr.gui.link import PIVR_COMMAND
from pivr.service.client import Client

PATIENCE_S = 90


def eventually(look, what=lambda: ""):
    give_up_s = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < give_up_s, what()
        time.sleep(0.02)
    return seen


class Desk:
    """A screen, a home and a rig's folder of its own, and the processes on them."""

    def __init__(self, home, display, pictures=None):
        self.home, self.data, self.pictures = home, home / "pivr-data", pictures
        self.rig = home / "rig"
        self.rig.mkdir()
        self.client = Client(path=self.rig / "service.sock")
        caches = {"XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(home.parent / "cache"))}
        self.env = os.environ | caches | {"HOME": str(home), "PIVR_HOME": str(self.rig), "DISPLAY": display}
        self.window = self.service = None
        self.taps, self.faults = 0, []

    def remember(self, **settings):
        (self.rig / "window.json").write_text(json.dumps({"version": 1, "was_guided": True} | settings))

    def serve(self, *options):
        self.service = subprocess.Popen(
            [*PIVR_COMMAND, "serve", *options], env=self.env, stdout=subprocess.DEVNULL
        )

    def open_window(self):
        command = [sys.executable, Path(__file__).with_name("watched_window.py")]
        self.window = subprocess.Popen(
            command, env=self.env, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def kill_window(self):
        self.window.kill()
        self.window.communicate()

    def close(self):
        if self.window:
            self.kill_window()
        if self.service:
            self.service.kill()
            self.service.wait()
        elif self.client.is_served():  # the simulated rig that this desk's window started
            with suppress(ProcessLookupError):
                os.kill(int((self.rig / "owner.lock").read_text()), signal.SIGKILL)

    def ask(self, question=None):
        print(json.dumps(question), file=self.window.stdin, flush=True)
        return json.loads(self.window.stdout.readline())

    def words(self):
        return " | ".join(text.replace("\n", " ") for text, _ in self.ask()["texts"])

    def sees(self, *phrases):
        eventually(lambda: all(phrase in words for words in [self.words()] for phrase in phrases), self.words)

    def sees_a_picture(self):
        eventually(lambda: self.ask()["pictures"], self.words)

    def place(self, label, across=0.5, down=0.5):
        """Of the last target with that label; with * first, of one whose label ends so."""

        def find():
            fits = (lambda name: name.endswith(label[1:])) if label[0] == "*" else label.__eq__
            return [box for name, box in self.ask()["targets"] if fits(name)]

        left, top, right, bottom = eventually(find, lambda: f"no {label} in: {self.words()}")[-1]
        return round(left + across * (right - left)), round(top + down * (bottom - top))

    def tap(self, *labels, at=(0.5, 0.5)):
        for label in labels:
            self.point("mousemove", *self.place(label, *at), "mousedown", 1, "mouseup", 1)
            self.taps += 1

    def drag(self, label, start, end):
        self.point(
            "mousemove",
            *self.place(label, *start),
            "mousedown",
            1,
            "mousemove",
            *self.place(label, *end),
            "mouseup",
            1,
        )

    def point(self, *steps):
        subprocess.run(["xdotool", *map(str, steps)], env=self.env, check=True)

    def enter(self, tile, keys):
        self.tap(tile, *keys, "OK")

    def inspect(self, name, *phrases):
        self.sees(*phrases)
        self.faults += self.ask([name, self.pictures and str(self.pictures)])

    def trials(self, kind="simulated"):
        return sorted(folder for folder in (self.data / kind).glob("*") if folder.name[0] != ".")
