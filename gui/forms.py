"""One form for every model of settings, and for the lists of tables inside them."""

import inspect
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pivr import plugins
from pivr.errors import InputError
from pivr.experiment.landscape import Landscape
from pivr.experiment.phases import Phase
from pivr.experiment.time_course import TimeCourse
from pivr.experiment.triggers import OPERATOR, TRIGGERS
from pivr.settings.model import Kind, Settings, keyword
from pivr.tracking.animals import animal_names

from .boxes import Box
from .choosing import Browser, Choice, confirm, one_of
from .controls import Item, Ui
from .fields import Setting, Values, model_of, table_name
from .screen import Screen
from .typing_in import Keyboard, Keypad

# So that a new table shows something at once.
_STARTERS: dict[str, Values] = {
    "pulses": {"width_s": 1.0, "period_s": 10.0},
    "ramp": {"duration_s": 60.0},
    "sine": {"frequency_hz": 0.1},
    "steps": {"times_s": [0, 60, 120], "levels": ["0 %", "50 %", "0 %"]},
    "rule": {"when": "stops", "duration_s": 1.0},
    "object": {"shape": "cone", "width_mm": 10.0, "height_mm": 40.0, "at_mm": [[50.0, 0.0]]},
}
_FILE_READERS = {Landscape: plugins.LANDSCAPE_FILES, TimeCourse: plugins.TIME_COURSE_FILES}
_NOT_FOR_A_PART = ("channel", "at", "during", "relative_to", "place_again", "modulation")
_REFUSED_IN = {
    "zone": ("level", "baseline", "channel", "modulation"),
    "modulation": ("channel", "during"),
    "part": _NOT_FOR_A_PART,
    "parts": _NOT_FOR_A_PART,
}
_FIRST = ("name", "when", "file")


class Editor:
    """Edits `root` in place, and says when. A subclass can draw a preview beside each of its forms."""

    def __init__(self, root: Values, on_change: Callable[[], object]) -> None:
        self.root, self.on_change = root, on_change

    def draw_preview(self, ui: Ui, box: Box, values: Values) -> Box:
        """Returns the room that is left. `values` are those of the form in view."""
        return box

    def items(
        self, screen: Screen, model: type[Settings], values: Values, names: Sequence[str]
    ) -> list[Item]:
        settings = (Setting(model, name) for name in names)
        return [
            Item(one.label, partial(self.edit, screen, one, values), one.in_words(values)) for one in settings
        ]

    def edit(self, screen: Screen, setting: Setting, values: Values, holding: Values | None = None) -> None:
        """`holding` is what is in force, if `values` only replace some of it."""
        window, value, title = screen.window, setting.value_in(holding or values), setting.label
        put = partial(self.put, setting, values)
        reset = partial(put, None) if setting.name in values and not setting.info.is_required() else None
        names = self._choices(setting)
        if setting.table and setting.holds(Path):
            choices = [
                Item("Set it here", partial(self._edit_tables, screen, setting, values)),
                Item("Choose a file", lambda: screen.open(_browser(screen, setting, put))),
            ]
            screen.open(
                Choice(window, title, choices + [Item("Use none", reset)] * bool(reset), setting.hint)
            )
        elif setting.table:
            self._edit_tables(screen, setting, values)
        elif setting.holds(bool):
            put(not value)
        elif setting.name == "during":
            screen.open(PhaseChoice(screen, self, values))
        elif names is not None:
            items = one_of(names, value, put) + [Item("Use the default", reset)] * bool(reset)
            screen.open(Choice(window, title, items, setting.hint))
        elif setting.holds(Path):
            browser = _browser(screen, setting, put)
            choices = [Item("Choose another", partial(screen.open, browser)), Item("Use none", reset)]
            screen.open(Choice(window, title, choices, setting.hint) if reset else browser)
        elif setting.holds(str):
            screen.open(Keyboard(window, title, value or "", put, setting.hint))
        else:
            keypad = Keypad(
                window,
                title,
                setting.as_typed(value),
                lambda text: put(setting.from_typed(text)),
                "x; y for each place."
                if setting.holds_places
                else setting.hint + " Put ; between the numbers." * setting.is_list,
                units=setting.units,
                is_list=setting.is_list,
                reset=reset,
            )
            screen.open(keypad)

    def put(self, setting: Setting, values: Values, value: Any) -> None:
        """None brings back the default."""
        if value is None:
            values.pop(setting.name, None)
        else:
            setting.check(value)
            values[setting.name] = value
        self.on_change()

    def new_table(self, screen: Screen, setting: Setting, take: Callable[[Values], object]) -> None:
        base = setting.table
        if not (base and issubclass(base, Kind)):
            is_phase = base is Phase
            name = f"phase {len(phase_names(self.root)) + 1}"
            take({"name": name, "duration_s": 60.0} if is_phase else dict(_STARTERS.get(setting.name, {})))
            return
        items = [
            Item(kind, partial(take, {"kind": kind, **_STARTERS.get(kind, {})}), detail=_summary(base, kind))
            for kind in plugins.names(base.plugin_group)
        ]
        screen.open(Choice(screen.window, f"New {base.noun}", items))

    def _edit_tables(self, screen: Screen, setting: Setting, values: Values) -> None:
        def show(table: Values) -> None:
            values[setting.name] = table
            self.on_change()
            screen.open(Form(screen, self, setting, table, partial(values.pop, setting.name)))

        if isinstance(values.get(setting.name), str):  # a file, which a table now replaces
            self.put(setting, values, None)
        if setting.is_list:
            screen.open(TableList(screen, self, setting, values))
        elif setting.name in values:
            show(values[setting.name])
        else:
            self.new_table(screen, setting, show)

    def _choices(self, setting: Setting) -> list[str] | None:
        zones = list(self.root.get("zone", {}))
        if setting.name in ("when", "until", "repeat_if"):
            return [OPERATOR] * (setting == Setting(Phase, "until")) + [
                trigger.replace("ZONE", zone)
                for trigger in TRIGGERS
                for zone in (zones if "ZONE" in trigger else [""])
            ]
        if setting.name == "animal":
            return animal_names()
        return zones if setting.name == "only_in" else setting.choices or None


class Form(Screen):
    """The settings of one table, which `setting` holds."""

    def __init__(
        self, below: Screen, editor: Editor, setting: Setting, values: Values, remove: Callable[[], object]
    ) -> None:
        super().__init__(below.window)
        assert setting.table
        self._editor, self._values, self._remove = editor, values, remove
        self._model, self._noun = model_of(setting.table, values), setting.noun
        self.title = f"{values.get('kind', '')} {setting.noun}".strip().capitalize()
        hidden = ("kind", *_REFUSED_IN.get(setting.name, ()))
        shared = setting.table.model_fields if issubclass(setting.table, Kind) else ()
        names = (name for name in self._model.model_fields if name not in hidden)
        self._names = sorted(names, key=lambda name: (name not in _FIRST, name in shared))

    def draw(self, ui: Ui, box: Box) -> None:
        box = self._editor.draw_preview(ui, box, self._values)
        ask = partial(confirm, self, "Remove it?", f"This {self._noun} and its settings are lost.", "Remove")
        box = ui.footer(
            box, [Item("Remove", partial(ask, self._leave_out)), Item("Done", self.close, look="main")]
        )
        ui.items(box, self._editor.items(self, self._model, self._values, self._names), self.pages)

    def _leave_out(self) -> None:
        self._remove()
        self._editor.on_change()
        self.close()


class TableList(Screen):
    """Landscapes, rules or phases in their order; or zones by their names."""

    def __init__(self, below: Screen, editor: Editor, setting: Setting, values: Values) -> None:
        super().__init__(below.window)
        self.title, self._editor, self._setting, self._values = setting.label, editor, setting, values

    def draw(self, ui: Ui, box: Box) -> None:
        box = self._editor.draw_preview(ui, box, self._values)
        box = ui.footer(box, [Item("Add", self._add), Item("Done", self.close, look="main")])
        tables = self._values.get(self._setting.name, [])
        if isinstance(tables, dict):
            items = [
                Item(name, partial(self._show, name), table_name(table)) for name, table in tables.items()
            ]
        else:
            noun = self._setting.noun.capitalize()
            items = [
                Item(f"{noun} {n + 1}", partial(self._show, n), table_name(t)) for n, t in enumerate(tables)
            ]
        if items:
            ui.items(box, items, self.pages)
        else:
            ui.note(box, f"There are no {self.title.lower()} yet. Tap Add.")

    def _add(self) -> None:
        if self._setting.holds(dict):
            noun = self._setting.noun
            hint = (
                "Rules call it by this name." if noun == "zone" else "Its number, or its name in the table."
            )
            self.open(Keyboard(self.window, f"The {noun}'s name", "", self._add_named, hint))
        else:
            self._editor.new_table(self, self._setting, self._append)

    def _add_named(self, name: str) -> None:
        if not name or keyword(name) in map(keyword, self._values.get(self._setting.name, {})):
            raise InputError(f"Each {self._setting.noun} needs a name of its own. Type one.")

        def take(table: Values) -> None:
            self._values.setdefault(self._setting.name, {})[name] = table
            self._editor.on_change()
            self._show(name)

        self._editor.new_table(self, self._setting, take)

    def _append(self, table: Values) -> None:
        tables = self._values.setdefault(self._setting.name, [])
        tables.append(table)
        if self._setting.name == "phase" and self._values is not self._editor.root:
            self._values.pop("duration_s", None)  # A block lasts as long as its phases.
        self._editor.on_change()
        self._show(len(tables) - 1)

    def _show(self, key: int | str) -> None:
        tables = self._values[self._setting.name]
        self.open(Form(self, self._editor, self._setting, tables[key], partial(tables.pop, key)))


class PhaseChoice(Screen):
    title = "During"

    def __init__(self, below: Screen, editor: Editor, values: Values) -> None:
        super().__init__(below.window)
        self._editor, self._values = editor, values

    def draw(self, ui: Ui, box: Box) -> None:
        hint, box = ui.footer(box, [Item("Done", self.close, look="main")]).cut_top(46)
        chosen = self._values.get("during", [])
        names = dict.fromkeys([*phase_names(self._editor.root), *chosen])
        ui.note(
            hint, "With none ticked, it applies throughout." if names else "Go back and add phases first."
        )
        items = [Item("✓ " * (name in chosen) + name, partial(self._toggle, name)) for name in names]
        ui.items(box, items, self.pages)

    def _toggle(self, name: str) -> None:
        chosen = self._values.get("during", [])
        self._values["during"] = [other for other in chosen if other != name] + [name] * (name not in chosen)
        self._editor.on_change()


def phase_names(values: Values) -> list[str]:
    phases = filter(None, (*values.get("phase", []), values.get("between")))
    return [name for phase in phases for name in (phase["name"], *phase_names(phase))]


def _browser(screen: Screen, setting: Setting, put: Callable[[str], object]) -> Browser:
    """A mask, a texture or a scene can be any file. A time course can also be a result's folder."""
    readers = next((group for base, group in _FILE_READERS.items() if issubclass(setting.model, base)), None)
    endings = [f".{ending}" for ending in plugins.names(readers)] if readers else None
    folders = issubclass(setting.model, TimeCourse)
    return Browser(screen.window, setting.label, endings, lambda path: put(str(path)), folders=folders)


def _summary(base: type[Kind], kind: str) -> str:
    """The first clause of its model's docstring."""
    words = (inspect.getdoc(model_of(base, {"kind": kind})) or "").replace("`", "")
    return re.split(r"\.(?:\s|$)|[:;]|, (?!\d)| from a | and is ", words)[0]
