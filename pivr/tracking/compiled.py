"""Decorators for the tracker's compiled code."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts (`_nrt`), which cost a fifth of a step.
# Fast-math stops short of assuming that there is no NaN or infinity.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "_nrt": False,
}

# numba drops a cached kernel only when its own file changes, not when a part in another file does.
# With this in each kernel's name, an update can never run stale code.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_FINGERPRINT = zlib.crc32(b"".join(text for path in _SOURCES if b"@part" in (text := path.read_bytes())))

FRAME = numba.types.Array(numba.uint8, 2, "A", readonly=True)
"""One type for every frame, writable or not, with or without padded rows, so that there is one compile."""


def part(function: Function) -> Function:
    """A piece of a kernel, compiled into the kernels that call it."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that Python calls. `compile_for` makes it ready."""
    function.__qualname__ += f"_{_FINGERPRINT:08x}"
    return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))


def compile_for(function: Any, *argument_types: object) -> None:
    """Compile a kernel, or load it from the disk's cache: now, so that no frame ever waits for it."""
    function.compile(argument_types)
    function.disable_compile()
