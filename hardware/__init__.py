"""Drivers for cameras and lights. docs/hardware.md describes them.

Switching the lights off must need no numeric library, so only the camera drivers import one.
"""
