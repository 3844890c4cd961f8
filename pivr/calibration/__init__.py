"""Measuring a rig: its scale, its lens and its light."""
