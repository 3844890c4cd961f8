"""The drivers' calls fit the fakes, so the fakes must have the real libraries' signatures.

picamera2 does not import without a Pi's libcamera, so its source is read instead.
"""

import ast
from importlib.metadata import distribution

import pytest

from tests.hardware.fake_pi import FAKE_MODULES


def class_in(path, name):
    return next(node for node in ast.parse(path.read_text()).body if getattr(node, "name", None) == name)


def real_class(library, file, name):
    return class_in(distribution(library).locate_file(f"{library}/{file}"), name)


def signatures(node):
    """By public method: its parameters, how many of them have defaults, and whether it is a property."""
    return {
        method.name: (
            [parameter.arg for parameter in method.args.args],
            len(method.args.defaults),
            "property" in map(ast.unparse, method.decorator_list),
        )
        for method in node.body
        if isinstance(method, ast.FunctionDef) and (method.name[0] != "_" or method.name.endswith("__"))
    }


@pytest.mark.parametrize(
    ("library", "file", "name"),
    [
        ("picamera2", "picamera2.py", "Picamera2"),
        ("picamera2", "request.py", "CompletedRequest"),
        ("picamera2", "request.py", "MappedArray"),
        ("smbus2", "smbus2.py", "SMBus"),
    ],
)
def test_a_fake_offers_only_what_the_real_class_does(library, file, name):
    fake, real = (
        signatures(class_in(FAKE_MODULES / f"{library}.py", name)),
        signatures(real_class(library, file, name)),
    )
    assert fake
    assert fake == {method: real.get(method) for method in fake}


def test_picamera2_calls_the_callback_with_each_request():
    assert "self.pre_callback(req)" in ast.unparse(real_class("picamera2", "picamera2.py", "Picamera2"))
