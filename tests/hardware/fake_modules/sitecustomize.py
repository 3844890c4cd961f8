"""Gives a subprocess the fake board's PWM files."""

from pathlib import Path

import fake_board

Path.write_bytes = fake_board.write_bytes
