"""The keypad and the keyboard. A real keyboard types into them too."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from pivr.settings.units import TIME, Unit, split_quantity

from .boxes import GAP, TARGET, Box
from .controls import Item, Ui
from .screen import Screen
from .touch import Action

if TYPE_CHECKING:
    from .window import Window

SEPARATOR = ";"
_MOST_LETTERS = 200
_LETTERS = "1234567890qwertyuiopasdfghjkl-zxcvbnm_.,"
_UPRIGHT_LETTERS = "1234567890abcdefghijklmnopqrstuvwxyz-_.,"
_SIGNS = "+*/=<>()[]:;!?'\"#%&@°µ±×~^♀♂αβγΔäöüéèñçß"


class _Entry(Screen):
    """`accept` may raise a `ValueError`, which is shown while the entry stays open."""

    def __init__(
        self, window: "Window", title: str, text: str, accept: Callable[[str], object], hint: str = ""
    ) -> None:
        super().__init__(window)
        self.title, self.text, self._accept, self._hint = title, text, accept, hint
        self._refusal = ""

    def type_key(self, key: str) -> None:
        self._refusal = ""
        if key == "Return":
            try:
                self._accept(self._entered())
            except ValueError as error:
                self._refusal = f"⚠ {error}"
            else:
                self.close()
        else:
            self.text = self.text[:-1] if key == "BackSpace" else (self.text + key)[:_MOST_LETTERS]

    def _entered(self) -> str:
        return self.text.strip()

    def _key(self, label: str, key: str | None = None) -> Item:
        return Item(label, partial(self.type_key, key or label), look="main" if key == "Return" else "plain")

    def _draw_hint(self, ui: Ui, box: Box) -> None:
        colour = ui.theme.warning if self._refusal else ui.theme.faint
        ui.text(box.inset(4, 2), self._refusal or self._hint, 15, colour, "top")


class Keypad(_Entry):
    """`accept` gets the number and the chosen unit, as in "5 min"; of a list, each has the unit."""

    def __init__(
        self,
        window: "Window",
        title: str,
        text: str,
        accept: Callable[[str], object],
        hint: str = "",
        *,
        units: Sequence[str] = (),
        is_list: bool = False,
        reset: Action | None = None,
    ) -> None:
        """`text` may end in one of the `units`. Otherwise the first is chosen."""
        numbers, _, unit = text.rpartition(" ")
        super().__init__(window, title, numbers if unit in units else text, accept, hint)
        self._unit = unit if unit in units else next(iter(units), "")
        self._units, self._is_list, self._reset = units, is_list, reset
        self._is_untouched = True

    def type_key(self, key: str) -> None:
        if key in ("Return", "BackSpace") or key in "0123456789.-" + SEPARATOR * self._is_list:
            if self._is_untouched and len(key) == 1:
                self.text = ""
            self._is_untouched = False
            super().type_key(key)

    def draw(self, ui: Ui, box: Box) -> None:
        keys, box = box.cut_bottom(380, 10) if box.is_upright else box.cut_right(340, 10)
        field, box = box.cut_top(72)
        ui.panel(field, ui.theme.card, ui.theme.accent)
        colour = ui.theme.faint if self._is_untouched else None
        ui.text(field.inset(14, 4), f"{self.text[-60:]} {self._unit}".strip(), 30, colour, "right")
        if len(self._units) > 1:
            row, box = box.cut_top(TARGET)
            choose = partial(setattr, self, "_unit")
            looks = [
                Item(u, partial(choose, u), look="chosen" if u == self._unit else "plain")
                for u in self._units
            ]
            ui.buttons(row, looks)
        if self._reset:
            box = ui.footer(box, [Item("Use the default", self._use_default)])
        self._draw_hint(ui, box)
        *rows, last = keys.rows(5)
        for row, labels in zip(rows, ("789", "456", "123", "-0."), strict=True):
            ui.buttons(row, [self._key(label) for label in labels], 24)
        separator = [self._key(SEPARATOR)] * self._is_list
        ui.buttons(last, [self._key("⌫", "BackSpace"), *separator, self._key("OK", "Return")], 22)

    def _entered(self) -> str:
        numbers = [part.strip() for part in self.text.split(SEPARATOR) if part.strip()]
        if not numbers:
            raise ValueError("There is no number yet. Type one, or go back.")
        for text in numbers:
            if split_quantity(text)[1]:
                raise ValueError(f"{text} is not a number. Correct it with ⌫.")
        return SEPARATOR.join(f"{text} {self._unit}".strip() for text in numbers)

    def _use_default(self) -> None:
        assert self._reset
        self._reset()
        self.close()


class Keyboard(_Entry):
    _layer = "abc"

    def draw(self, ui: Ui, box: Box) -> None:
        letters, columns = (_UPRIGHT_LETTERS, 8) if box.is_upright else (_LETTERS, 10)
        letters = {"abc": letters, "ABC": letters.upper(), "#+=": _SIGNS}[self._layer]
        rows = len(letters) // columns
        keys, box = box.cut_bottom((rows + 1) * (TARGET + GAP + (14 if box.is_upright else 3)) - GAP)
        field, box = box.cut_top(96 if box.height > 200 else TARGET)
        ui.panel(field, ui.theme.card, ui.theme.accent)
        ui.text(field.inset(14, 3), f"{self.text[-90:]}▏", 20)
        self._draw_hint(ui, box)
        *lines, last = keys.rows(rows + 1)
        for number, line in enumerate(lines):
            ui.buttons(line, [self._key(key) for key in letters[number * columns :][:columns]], 20)
        layers = [
            Item(layer, partial(self._switch, layer), look="chosen" if layer == self._layer else "plain")
            for layer in ("ABC", "#+=")
        ]
        clear = Item("Clear", partial(setattr, self, "text", ""))
        ui.buttons(
            last,
            [*layers, self._key("Space", " "), clear, self._key("⌫", "BackSpace"), self._key("OK", "Return")],
        )

    def _switch(self, layer: str) -> None:
        self._layer = "abc" if layer == self._layer else layer


def units_for(unit: Unit | None) -> tuple[str, ...]:
    return ("s", "ms", "min", "h") if unit is TIME else (unit.symbol,) if unit else ()


def ask_amount(
    screen: Screen, title: str, value: float | None, unit: str, most: float, accept: Callable[[float], object]
) -> None:
    """For a number above 0 that no model describes."""

    def check(text: str) -> None:
        if not 0 < (amount := split_quantity(text)[0]) <= most:
            raise ValueError(f"{text} is out of range. Give more than 0 and at most {most:g} {unit}.")
        accept(amount)

    screen.open(Keypad(screen.window, title, "" if value is None else f"{value:g}", check, units=[unit]))
