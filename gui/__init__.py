"""The touchscreen: a client of the service, drawn on one Tk canvas. docs/touchscreen.md is its manual."""
