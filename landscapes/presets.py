"""What `--landscape NAME` stands for, sized for a 100 mm dish. Each is the entry point of its name."""

GAUSSIAN = {"kind": "gaussian"}
VOLCANO = {"kind": "volcano"}
CHECKERBOARD = {"kind": "checkerboard"}
QUADRANTS = {"kind": "quadrants"}
PLUME = {"kind": "plume", "centre_mm": [-30, 0]}
