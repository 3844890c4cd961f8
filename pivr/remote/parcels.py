"""A file that a command names, packed with all that it needs in turn."""

import csv
import hashlib
import io
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pivr.errors import InputError
from pivr.remote.wire import Wire, sha256_of

_Rename: TypeAlias = Callable[[Path, Sequence[Path]], str]


class Parcel(NamedTuple):
    key: str
    """Follows from the contents, and names the parcel's folder in a rig's inbox."""
    files: dict[str, Path]
    checksums: dict[str, str]


class Post:
    """Reads settings as it packs them, so a mistake is met here and not on ten rigs."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._parcels: list[Parcel] = []
        self._packed: dict[Path, str] = {}

    def pack(self, path: Path, companions: Sequence[Path] = ()) -> str:
        """Its name, counted from a rig's inbox. `companions` count from its folder, and go with it."""
        path = Path(os.path.normpath(path.absolute()))
        if path not in self._packed:
            try:
                files = self._contents(path) | {it.as_posix(): path.parent / it for it in companions}
                checksums = {name: sha256_of(file) for name, file in files.items()}
            except OSError as error:
                raise InputError(
                    f"{error.filename} cannot be sent: {error.strerror}. Check its name and folder."
                ) from error
            key = hashlib.sha256(json.dumps(checksums, sort_keys=True).encode()).hexdigest()[:16]
            self._parcels.append(Parcel(key, files, checksums))
            self._packed[path] = f"{key}/{path.name}"
        return self._packed[path]

    def deliver(self, wire: Wire) -> str:
        """Sends what the rig lacks, and returns the place of its inbox."""
        inbox = ""
        for key, files, checksums in self._parcels:
            sizes = {name: file.stat().st_size for name, file in files.items()}
            wire.send({"do": "take", "key": key, "files": checksums, "sizes": sizes})
            answer, _ = wire.receive()
            inbox = answer["inbox"]
            for name in answer["wanted"]:
                wire.send_file(files[name])
                wire.receive()
        return inbox

    def _contents(self, path: Path) -> dict[str, Path]:
        if path.is_dir():
            files = [file for file in sorted(path.rglob("[!.]*")) if file.is_file()]
            return {file.relative_to(path.parent).as_posix(): file for file in files}
        if (text := _with_other_names(path, lambda *named: f"../{self.pack(*named)}")) is None:
            return {file.relative_to(path.parent).as_posix(): file for file in [path, *_companions(path)]}
        rewritten = self._scratch / str(len(list(self._scratch.iterdir())))
        rewritten.write_bytes(text.encode())
        return {path.name: rewritten}


def _with_other_names(path: Path, rename: _Rename) -> str | None:
    """The text of a file that names other files, as it must read on the rig. None for any other file."""
    import tomli_w

    from pivr.checking.recognise import read_any_settings
    from pivr.formats import format_of
    from pivr.settings.model import key_name
    from pivr.settings.toml_files import read_toml

    if path.suffix.lower() != ".toml":
        return _queue_with_other_names(path, rename)
    if "distortion" in map(key_name, read_toml(path)) or format_of(path):
        return None
    settings = read_any_settings(path)
    companions = {file: owner.companions(file) for owner, file in settings.files()}
    return tomli_w.dumps(settings.as_plain(lambda file: rename(file, companions[file])))


def _queue_with_other_names(path: Path, rename: _Rename) -> str | None:
    from pivr.service.queue_table import EXPERIMENT_NAMES, MAX_TABLE_BYTES, read_queue_table
    from pivr.tables import parse_table
    from pivr.text_files import read_text

    if path.suffix.lower() not in (".csv", ".tsv", ".txt"):
        return None
    try:
        table = parse_table(read_text(path, max_bytes=MAX_TABLE_BYTES), path, EXPERIMENT_NAMES)
        column = table.require(*EXPERIMENT_NAMES)
    except InputError:  # It is some other table.
        return None
    read_queue_table(path, Path())
    writer = csv.writer(text := io.StringIO(), delimiter=table.separator, quoting=csv.QUOTE_ALL)
    writer.writerow(table.header)
    for row in table.rows:
        experiment = path.parent / Path(row[column].strip().replace("\\", "/")).expanduser()
        if experiment.is_file():  # Any other row has 0 repeats, or the table was refused.
            writer.writerow([*row[:column], rename(experiment, ()), *row[column + 1 :]])
    return text.getvalue()


def _companions(path: Path) -> list[Path]:
    """Files that are read along with this one, though nothing names them."""
    from pivr.formats import format_of
    from pivr.recording.layout import SETTINGS_NAME
    from pivr.video.film import VIDEO_SUFFIXES
    from pivr.video.side_files import UPDATED_SETTINGS_NAME, find_data_table

    beside: list[Path | None] = []
    if path.suffix.lower() in VIDEO_SUFFIXES:
        beside = [*map(path.with_name, (SETTINGS_NAME, UPDATED_SETTINGS_NAME)), find_data_table(path.parent)]
    elif path.suffix.lower() == ".npy":
        beside = [path.with_name(path.name.replace(*names)) for names in (("mtx", "dist"), ("dist", "mtx"))]
    elif path.suffix.lower() == ".g4p" and (known := format_of(path)) and known.to_experiment:
        folders = {file.parent.name for _, file in known.to_experiment(path).files()}
        beside = [file for name in sorted(folders) for file in sorted((path.parent / name).iterdir())]
    return [file for file in beside if file and file.is_file()]
