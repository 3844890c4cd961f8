"""Keeps with a result all that is needed to run it again, and reads that back."""

import dataclasses
import filecmp
import hashlib
import os
import shutil
from pathlib import Path

import tomli_w
from pydantic import Field

from pivr.errors import InputError
from pivr.experiment.light_given import save_light_given
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request
from pivr.recording.folder import replacing
from pivr.recording.layout import EXPERIMENT_NAME, RUN_NAME
from pivr.rig.arena import Arena
from pivr.rig.profile import RigProfile, load_profile
from pivr.settings.model import Settings, Versioned
from pivr.settings.toml_files import read_settings
from pivr.text_files import is_folder

RIG_NAME = "rig.toml"
LENS_NAME = "lens.toml"
INPUTS_NAME = "inputs"
MAX_COPIED_BYTES = 2**25
"""Larger files are linked, so that forty trials a day do not fill a card with copies of one landscape."""

_FINGERPRINT_BLOCKS, _FINGERPRINT_BLOCK_BYTES = 64, 2**16


class StoredRun(Versioned):
    """What the command line added to the experiment and the rig."""

    video: str | None = None
    px_per_mm: float | None = None
    fps: float | None = None
    function: str | None = None
    fits_preset: bool = False
    fingerprints: dict[str, str] = Field({})
    """Of the linked files, which change if someone saves over their twin."""


class Archive:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._stored: dict[Path, str] = {}
        self._fingerprints: dict[str, str] = {}
        self._to_copy: list[tuple[Path, Path]] = []

    def begin(self, request: Request, experiment: Experiment, profile: RigProfile | None) -> None:
        """Before the run, and quickly: a large file that cannot be linked waits for `finish`."""
        self._write(EXPERIMENT_NAME, experiment)
        if profile:
            self._write(RIG_NAME, profile)
        file, _, name = (request.function or "").rpartition(":")
        run = StoredRun(
            video=str(request.video.resolve()) if request.video else None,
            px_per_mm=request.px_per_mm,
            fps=request.fps,
            function=f"{self._store(Path(file))}:{name}" if file else None,
            fits_preset=request.fits_preset,
            fingerprints=self._fingerprints,
        )
        self._write(RUN_NAME, run)

    def finish(self) -> None:
        for source, target in self._to_copy:
            with source.open("rb") as original, replacing(target) as copy:
                shutil.copyfileobj(original, copy)

    def _write(self, name: str, settings: Settings) -> None:
        text = tomli_w.dumps(settings.as_plain(self._store))
        with replacing(self._folder / name) as file:
            file.write(text.encode(errors="replace"))
        for owner, source in settings.files():
            for companion in owner.companions(source):
                self._store_beside(source, companion)

    def _store_beside(self, source: Path, companion: Path) -> None:
        name = Path(self._stored[source]).parent / companion
        target, original = self._folder / name, source.parent / companion
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            self._copy(original, name)
        elif not filecmp.cmp(original, target, shallow=False):
            raise InputError(f"Two of the experiment's files are called {companion}. Rename {original}.")

    def _store(self, source: Path) -> str:
        """The copy's name. It keeps its last part, which can say how a landscape is placed."""
        if source not in self._stored:
            name = Path(INPUTS_NAME, f"{source.resolve().name}_light.csv" if source.is_dir() else source.name)
            is_taken = name.as_posix().lower() in map(str.lower, self._stored.values())
            if is_taken or (self._folder / name).exists():
                name = Path(INPUTS_NAME, str(len(self._stored)), name.name)
            if name.name.lower().endswith("data.csv"):
                name = name.with_suffix(".input.csv")  # Labs' scripts find the track by that ending.
            self._stored[source] = name.as_posix()
            (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
            self._copy(source, name)
        return self._stored[source]

    def _copy(self, source: Path, name: Path) -> None:
        target = self._folder / name
        if source.is_dir():
            # Only its light: a whole result inside this one would be analysed as a further animal.
            save_light_given(source, target)
        elif source.stat().st_size <= MAX_COPIED_BYTES:
            shutil.copyfile(source, target)
        else:
            self._fingerprints[name.as_posix()] = _fingerprint(source)
            try:
                os.link(source.resolve(), target)
            except OSError:
                self._to_copy.append((source, target))


def save_lens(lens: Path, picture: Arena, folder: Path) -> None:
    """Under one name and in one form, whichever the rig's file has, for whoever analyses the result."""
    from pivr.calibration.lens import read_lens

    model = read_lens(lens, picture.width_px, picture.height_px).model
    with replacing(folder / LENS_NAME) as file:
        tomli_w.dump(model.as_plain(), file)


def expand_request(request: Request) -> Request:
    """If its experiment is a result folder: with what that says, where the request itself says nothing."""
    folder = request.experiment
    if not (isinstance(folder, Path) and is_folder(folder)):
        return request
    if not (folder / RUN_NAME).is_file():
        if (folder.parent / RUN_NAME).is_file():
            raise InputError(f"{folder} is only a part of a run. Give the whole: {folder.parent}")
        raise InputError(
            f"{folder} holds no {RUN_NAME}, so `pivr run` did not make it. "
            "Give its landscape with --landscape, or its time course with --time-course."
        )
    run = read_settings(StoredRun, folder / RUN_NAME)
    if run.function and not request.function:
        raise InputError(
            f"That run used a Python function, which runs only when it is named. Read it, and add: "
            f'--function "{folder / run.function}"'
        )
    for name, fingerprint in run.fingerprints.items():
        if (folder / name).is_file() and _fingerprint(folder / name) != fingerprint:
            raise InputError(f"{folder / name} has changed since that run. Put the earlier version back.")
    rig = request.rig
    if rig is None and (stored := folder / RIG_NAME).is_file():
        # The folder may come from a rig of the other polarity, so its profile never drives a pin.
        is_film = bool(request.video or run.video)
        rig = stored if is_film or load_profile(stored).is_simulated else None
        if rig is None:  # nor does that rig's scale hold here
            run = run.model_copy(update={"px_per_mm": None})
    request = dataclasses.replace(
        request, experiment=folder / EXPERIMENT_NAME, fits_preset=request.fits_preset or run.fits_preset
    )
    if request.rig or request.video:
        return dataclasses.replace(request, rig=rig)
    return dataclasses.replace(
        request,
        rig=rig,
        video=Path(run.video) if run.video else None,
        px_per_mm=request.px_per_mm or run.px_per_mm,
        fps=request.fps or run.fps,
    )


def _fingerprint(path: Path) -> str:
    """Of the size and of blocks spread over the file, since reading a gigabyte would hold up the start."""
    size = path.stat().st_size
    digest = hashlib.sha256(str(size).encode())
    with path.open("rb") as file:
        for block in range(_FINGERPRINT_BLOCKS + 1):
            file.seek(max(size - _FINGERPRINT_BLOCK_BYTES, 0) * block // _FINGERPRINT_BLOCKS)
            digest.update(file.read(_FINGERPRINT_BLOCK_BYTES))
    return digest.hexdigest()
