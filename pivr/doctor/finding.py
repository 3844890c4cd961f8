"""One line of `pivr doctor`. It stands alone, so that a driver can import it and nothing more."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    subject: str
    status: Literal["ok", "warning", "fault"]
    found: str
    remedy: str = ""
