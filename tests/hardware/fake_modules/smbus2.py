"""An I2C bus with a PCA9685 at 0x40. The bus's device file holds the chip's registers."""

import errno
from pathlib import Path

from fake_board import fail_if_broken, log_level

MODE1, MODE2, LED0, ALL_LED, PRE_SCALE = 0, 1, 6, 250, 254


class SMBus:
    def __init__(self, bus=None, force=False):
        self._file = Path(bus)

    def write_byte_data(self, i2c_addr, register, value, force=None):
        self.write_i2c_block_data(i2c_addr, register, [value])

    def write_i2c_block_data(self, i2c_addr, register, data, force=None):
        if i2c_addr != 0x40:
            raise OSError(errno.EREMOTEIO, "Remote I/O error")
        fail_if_broken("PCA9685")
        registers = bytearray(self._file.read_bytes() or _at_power_on())
        before = [_high_share(registers, output) for output in range(16)]
        for value in data:
            if ALL_LED <= register < ALL_LED + 4:
                registers[LED0 + register - ALL_LED : LED0 + 64 : 4] = [value] * 16
            elif register != PRE_SCALE or registers[MODE1] & 0x10:
                registers[register] = value
            register += bool(registers[MODE1] & 0x20)
        self._file.write_bytes(registers)
        for output in range(16):
            if (share := _high_share(registers, output)) != before[output]:
                log_level(f"PCA{output}", share)

    def close(self):
        pass


def _at_power_on():
    registers = bytearray(256)
    registers[MODE1], registers[MODE2], registers[PRE_SCALE] = 0x11, 0x04, 0x1E
    registers[LED0 + 3 : LED0 + 64 : 4] = [0x10] * 16
    return registers


def _high_share(registers, output):
    on, off = (int.from_bytes(registers[LED0 + 4 * output + at :][:2], "little") for at in (0, 2))
    share = 1.0 if on & 0x1000 else (off - on) % 4096 / 4096
    if off & 0x1000 or registers[MODE1] & 0x10:
        share = 0.0
    return 1 - share if registers[MODE2] & 0x10 else share
