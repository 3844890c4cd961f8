"""The Design tab: an experiment's settings beside what they will do. It saves what `pivr run` reads."""

import re
from functools import partial
from pathlib import Path
from shutil import copyfile
from typing import TYPE_CHECKING, Any

import tomli_w

from pivr import plugins
from pivr.errors import InputError
from pivr.experiment.model import Experiment
from pivr.experiment.request import Request
from pivr.new_files import free_name, write_numbered
from pivr.rig.profile import rehearsal_profiles
from pivr.settings.model import Settings
from pivr.settings.toml_files import read_settings

from .boxes import Box
from .choosing import Browser, Choice, confirm, one_of
from .chores import Chore
from .controls import Item, Ui
from .design_preview import DesignEditor, experiment_from
from .exports import REHEARSALS
from .fields import Setting, Values
from .memory import Plan
from .painting import PaintScreen
from .replay import ReplayScreen
from .screen import Screen
from .sketch import profile_of
from .touch import Action
from .typing_in import Keyboard

if TYPE_CHECKING:
    from .window import Window

_FIRST = ("landscape", "time_course", "rule", "zone", "phase", "duration_s", "animal", "group")
_FIRST_WITH_A_DISPLAY = ("visual", "phase", "duration_s")
_NOT_IN_NAMES = re.compile(r'[\\/:*?"<>|]|^\.')


class DesignScreen(Screen):
    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._editor = DesignEditor(window, self._note_change)
        self._retitle()

    def draw(self, ui: Ui, box: Box) -> None:
        buttons = [
            Item("New", partial(self._replacing, self._choose_start)),
            Item("Open", partial(self._replacing, self._browse)),
            Item(
                "Paint", lambda: self.open(PaintScreen(self.window, self._editor.arena, self._use_painting))
            ),
            Item("Rehearse", self._choose_stand_in),
            Item("Save", self._ask_for_name, look="main"),
        ]
        side = self._editor.draw_preview(ui, ui.footer(box, buttons, 15), self.memory.draft)
        first = _FIRST_WITH_A_DISPLAY if "display" in self.link.profile else ()
        names = [
            name for name in dict.fromkeys((*first, *_FIRST, *Experiment.model_fields)) if name != "version"
        ]
        ui.items(side, self._editor.items(self, Experiment, self.memory.draft, names), self.pages)

    def _retitle(self) -> None:
        memory = self.memory
        self.title = (memory.draft_name or "Design") + " (not saved)" * (not memory.draft_is_saved)

    def _note_change(self, *, is_saved: bool = False) -> None:
        self.memory.draft_is_saved = is_saved
        self._retitle()
        self.memory.save()

    def _replacing(self, action: Action) -> None:
        if self.memory.draft_is_saved:
            action()
        else:
            confirm(self, "Leave this design?", "Its changes have not been saved.", "Leave it", action)

    def _take(self, values: Values, name: str = "") -> None:
        self.memory.draft.clear()
        self.memory.draft.update(values)
        self.memory.draft_name = name
        self._note_change(is_saved=True)

    def _choose_start(self) -> None:
        def start(preset: str | None) -> None:
            landscapes = [dict(plugins.load(plugins.PRESETS, preset, "preset"))] if preset else []
            self._take({"animal": self._animal(), "landscape": landscapes})

        presets = [Item(name, partial(start, name)) for name in plugins.names(plugins.PRESETS)]
        self.open(Choice(self.window, "Begin with", [*presets, Item("Nothing", partial(start, None))]))

    def _animal(self) -> str:
        """That of the last design. A larva, with which the window begins, needs a camera."""
        animal: str = self.memory.draft.get("animal", "larva")
        return "fly" if animal == "larva" and not self.link.has_camera else animal

    def _browse(self) -> None:
        endings = [".toml", *(f".{ending}" for ending in plugins.names(plugins.LANDSCAPE_FILES))]
        self.open(Browser(self.window, "Open", endings, self._open_file))

    def _open_file(self, path: Path) -> None:
        """An experiment; or a landscape or time course, as the original PiVR has them."""
        animal, profile = self._animal(), self.link.profile

        def read() -> Values:
            from pivr.checking.recognise import report_on

            if path.suffix.lower() == ".toml":
                return as_draft(read_settings(Experiment, path))  # type: ignore[no-any-return]
            kind = report_on(path, profile_of(profile)).kind
            if kind not in ("landscape", "time course"):
                raise InputError(
                    f"{path.name} is a {kind}. Choose an experiment, a landscape or a time course."
                )
            return {"animal": animal, kind.replace(" ", "_"): [{"kind": "file", "file": str(path)}]}

        self.window.work(read, lambda values: self._take(values, path.stem))

    def _use_painting(self, landscape: Values) -> None:
        self.memory.draft["landscape"] = [landscape]
        self._note_change()

    def _ask_for_name(self) -> None:
        experiment_from(self.memory.draft)
        hint = "An earlier file of that name stays as it is."
        self.open(Keyboard(self.window, "Save as", self.memory.draft_name, self._save, hint))

    def _save(self, name: str) -> None:
        if not name or _NOT_IN_NAMES.search(name):
            raise InputError('Give it a name without / \\ : * ? " < > |')
        folder, experiment = self.memory.experiments, experiment_from(self.memory.draft)
        companions = {file: owner.companions(file) for owner, file in experiment.files()}

        def beside(file: Path) -> str:
            """A copy, if it is on a stick that will be gone tomorrow."""
            if file.is_file() and not file.is_relative_to(folder):
                home = folder / "inputs" / name
                if companions[file]:  # They cannot be numbered, so they get a folder of their own.
                    home = free_name(home, file.stem)
                copy = write_numbered(home / file.name, b"")
                copyfile(file, copy)
                for companion in companions[file]:
                    copyfile(file.parent / companion, write_numbered(home / companion, b""))
                file = copy
            return (file.relative_to(folder) if file.is_relative_to(folder) else file).as_posix()

        text = tomli_w.dumps(experiment.as_plain(beside))
        path = write_numbered(folder / f"{name}.toml", text.encode())
        self.memory.plan = Plan(experiment=path, overrides={})
        self.memory.reviewed_job = (self.link.status.get("last") or {}).get("id")
        self._take(as_draft(read_settings(Experiment, path)), path.stem)
        self.window.unwind("Run")
        self.window.tell("Saved, and ready on the Run tab.")

    def _choose_stand_in(self) -> None:
        if self.link.has_camera or self.link.is_simulated:
            self._rehearse(None)
        else:
            rigs = one_of(list(rehearsal_profiles()), None, self._rehearse)
            self.open(Choice(self.window, "Which simulated rig is most like this one?", rigs))

    def _rehearse(self, stand_in: str | None) -> None:
        experiment, profile = experiment_from(self.memory.draft), profile_of(self.link.profile)

        def rehearse(chore: Chore[Path]) -> Path:
            from .rehearsal import rehearse, twin_of

            chore.doing = "A simulated animal is running it, faster than life."
            twin = twin_of(profile, stand_in)
            return rehearse(Request(experiment), twin, self.memory.folder / REHEARSALS, chore)

        Chore(self, "Rehearse", rehearse, lambda folder: self.open(ReplayScreen(self.window, folder))).begin()


def as_draft(value: Any) -> Any:
    """As plain tables that hold only what the file gave, so that a form can offer the rest as defaults."""
    if isinstance(value, Settings):
        plain, given = value.as_plain(), value.given()
        tables = [name for name in plain if Setting(type(value), name).table]
        return {
            name: as_draft(given[name])
            if name in tables and not isinstance(given[name], Path)
            else plain[name]
            for name in plain
            if name in ("kind", "animal") or given[name] != type(value).model_fields[name].default
        }
    if isinstance(value, dict):
        return {name: as_draft(table) for name, table in value.items()}
    return [as_draft(table) for table in value]
