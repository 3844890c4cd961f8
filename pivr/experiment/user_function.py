"""A user's Python function in the loop. Only `pivr run --function` ever loads one."""

import sys
import traceback
import types
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from pivr.errors import InputError, PivrError, suggest
from pivr.pose import Pose
from pivr.text_files import read_text

_MODULE_NAME = "pivr_user_function"


class UserFunction:
    def __init__(self, reference: str) -> None:
        """Runs the file. `reference` is FILE.py:NAME."""
        file, _, self.name = reference.rpartition(":")
        if not (file and self.name.isidentifier()):
            raise InputError(
                f"--function {reference} must name a file and a function in it, as in my.py:light."
            )
        self.path = Path(file)
        source = read_text(self.path)
        # Registered, since dataclasses look their module up. Not imported, which would leave a __pycache__.
        module = sys.modules[_MODULE_NAME] = types.ModuleType(_MODULE_NAME)
        module.__file__ = file
        try:
            exec(compile(source, file, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._describe(error)}. Correct it, and run again.") from error
        functions = {name: value for name, value in vars(module).items() if callable(value)}
        if self.name not in functions:
            remedy = suggest(self.name, functions) if functions else f"Add def {self.name}(pose): to it."
            raise InputError(f"{self.path} has no function '{self.name}'. {remedy}")
        self._function = functions[self.name]

    def __call__(self, pose: Pose) -> Mapping[int, float]:
        try:
            answer = self._function(pose)
        except (Exception, SystemExit) as error:
            raise PivrError(f"{self._describe(error)}, at {pose.time_s:.3f} s.") from error
        if answer is None:
            return {}
        percents = _by_channel(answer)
        if not all(channel in (1, 2, 3, 4) and _is_percent(percent) for channel, percent in percents.items()):
            raise PivrError(
                f"{self.path}: {self.name} returned {answer!r} at {pose.time_s:.3f} s. Return a percent "
                "from 0 to 100 for channel 1, a dict such as {2: 50} for other channels, or None."
            )
        return {int(channel): float(percent) for channel, percent in percents.items()}

    def _describe(self, error: BaseException) -> str:
        lines = [
            at.lineno for at in traceback.extract_tb(error.__traceback__) if Path(at.filename) == self.path
        ]
        if isinstance(error, SyntaxError) and not lines:
            return f"{self.path}, line {error.lineno}: {error.msg}"
        return f"{self.path}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {error}"


def _by_channel(answer: Any) -> Mapping[Any, Any]:
    if isinstance(answer, Mapping):
        return answer
    is_several = isinstance(answer, Iterable) and getattr(answer, "ndim", 1) > 0
    return dict(enumerate(answer, 1)) if is_several else {1: answer}


def _is_percent(value: Any) -> bool:
    # True would be 1 %, where its writer means full light.
    return isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 100
