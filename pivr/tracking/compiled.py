"""Decorators for the tracker's compiled code."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts (`_nrt`), which cost a fifth of a step.
# Fast-math stops short of assuming that there is no NaN or infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "arcp", "nsz"}, "_nrt": False}

# numba drops a cached kernel only when its own file changes, not when a part in another file does.
# With this in each kernel's name, an update can never run stale code.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = zlib.crc32(b"".join(text for path in _SOURCES if b"@part" in (text := path.read_bytes())))

FRAME = "Array(uint8, 2, 'A', readonly=True)"
"""One type for every frame, writable or not, with or without padded rows, so that there is one compile."""


def part(function: Function) -> Function:
    """A piece of a kernel, compiled into the kernels that call it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def kernel(arguments: str | tuple[object, ...]) -> Callable[[Function], Function]:
    """A function called from Python: compiled on import, or loaded from the disk's cache."""

    def compile_now(function: Function) -> Function:
        function.__qualname__ += f"_{_FINGERPRINT:08x}"
        signature = f"({arguments},)" if isinstance(arguments, str) else arguments
        return cast(Function, numba.njit([signature], cache=True, **_OPTIONS)(function))

    return compile_now
