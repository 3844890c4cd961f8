"""Counts and times, as messages, reports and the touchscreen say them."""

import math


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def span(seconds: float) -> str:
    if 0 < seconds < 1:
        return f"{seconds * 1000:.4g} ms"
    if seconds >= 120 and seconds % 60 == 0:
        return f"{seconds / 3600:g} h" if seconds % 3600 == 0 else f"{seconds / 60:g} min"
    return f"{round(seconds, 3):.10g} s"


def clock(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds - 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"
