"""The one place where a user's text file becomes a string."""

import codecs
import json
import os
from pathlib import Path

from pivr.errors import InputError, as_damage

MAX_TEXT_BYTES = 256 * 2**20
"""Twice a landscape of 2592 x 1944 pixels as numpy writes it by default."""

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, *, max_bytes: int = MAX_TEXT_BYTES, guess_code_page: bool = True) -> str:
    """The file's text, with every kind of line end as "\\n".

    A file that is not Unicode is read as Western Windows text, which gets numbers right in any code page.
    Where the words matter too, pass `guess_code_page=False` to have it refused.
    """
    raw = read_bytes(path, max_bytes)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV or plain text.")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError as error:
        if not guess_code_page:
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}, line {line}: a letter is in an old encoding, so it could be misread. "
                "Save the file as UTF-8."
            ) from None
        text = raw.decode("cp1252", errors="replace")
    # A power cut can leave zeros after the last block that was written.
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Check that it is the file you meant.")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_json(path: Path, max_bytes: int) -> object:
    text, remedy = read_text(path, max_bytes=max_bytes), "Repair it in a text editor, or copy it again."
    with as_damage(f"{path} is not JSON that pivr can read", remedy):
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: this is not JSON ({error.msg}). {remedy}"
            ) from None


def read_bytes(path: Path, max_bytes: int) -> bytes:
    require_file(path)
    try:
        if path.stat().st_size > max_bytes:
            raise InputError(
                f"{path} is larger than the limit of {max_bytes / 2**20:g} MB for this kind of file. "
                "Check that it is the file you meant."
            )
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def require_file(path: Path) -> None:
    if is_folder(path):
        raise InputError(f"{path} is a folder. Name a file inside it.")
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")


def is_file(path: Path) -> bool:
    """For a name that a user or another file gave. `Path.is_file` raises if it is too long, or forbidden."""
    return os.path.isfile(path)  # noqa: PTH113


def is_folder(path: Path) -> bool:
    """With a message for a path that may not even be looked at."""
    try:
        return path.is_dir()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name and rights.") from None


def _encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows: every other byte of digits and Latin letters is zero.
    even, odd = raw[0:16:2], raw[1:16:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8"
