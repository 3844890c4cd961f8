"""A plain install has none of the extras' libraries. Whatever needs one says how to install it."""

import configparser
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SETUP = configparser.ConfigParser()
SETUP.read(ROOT / "setup.cfg")
IMPORTED_AS = {
    "ndx-pose": "ndx_pose",
    "opencv-python-headless": "cv2",
    "pycollada": "collada",
    "pyserial": "serial",
    "PyYAML": "yaml",
}
EXTRAS = {
    extra: {IMPORTED_AS.get(name, name) for name in re.findall(r"^[\w-]+", text, re.M)}
    for extra, text in SETUP["options.extras_require"].items()
    if extra != "dev"
}
FILES = {
    "ball.toml": """lights = "sim"
        sense = { kind = "fictrac", link = "serial", device = "port", ball_radius_mm = 4 }""",
    "pi.toml": """camera = "sim"
        lights = { kind = "pins", channel.1 = { pca9685 = 0, polarity = "active-high" } }""",
    "usb.toml": 'camera = "usb"\nlights = "sim"',
    "dev/i2c-1": "",
    "log/2024_ADC0_Time.tdms": "",
    "log/2024_ADC0_Volts.tdms": "",
    "flight.h5": "kalman_estimates",
    "scene.dae": "<COLLADA/>",
    "map.exr": "",
}
RUN = "run --landscape gaussian --duration 1 --out results --rig"
STORED = ROOT / "tests/fixtures/version-1"
NEEDS = {
    f"{RUN} ball.toml": "ball",
    f"{RUN} pi.toml": "pi",
    f"{RUN} usb.toml": "usb",
    f"{RUN} ball-screens-sim": "screens",
    "check scene.dae": "screens",
    "check log": "panels",
    "check flight.h5": "vr3d",
    "check map.exr": "vr3d",
    "convert stored/result poses.nwb": "export",
    "convert stored/result poses.h5": "export",
    "track stored/recording --out results --cluster 127.0.0.1:1": "cluster",
}
WITHOUT_THEM = """
import contextlib, io, json, sys

modules, commands = json.load(sys.stdin)
sys.modules.update(dict.fromkeys(modules))
from pivr.cli.main import main

said = {}
for command in commands:
    sys.argv, text = ["pivr", *command.split()], io.StringIO()
    with contextlib.redirect_stdout(text), contextlib.redirect_stderr(text), contextlib.suppress(SystemExit):
        main()
    said[command] = " ".join(text.getvalue().split())
json.dump(said, sys.stdout)
"""


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    (folder / "stored").symlink_to(STORED)
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_THEM],
        input=json.dumps([list(set().union(*EXTRAS.values())), list(NEEDS)]),
        cwd=folder,
        env=os.environ | {"PIVR_HOME": str(folder / "home"), "PIVR_SYSTEM_ROOT": str(folder)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_each_missing_library_gives_the_command_for_an_extra_that_has_it(said):
    assert set(NEEDS.values()) == set(EXTRAS)
    for command, extra in NEEDS.items():
        assert f'-m pip install ".[{extra}]"' in said[command], command
        assert EXTRAS[extra] & set(re.findall(r"\w+", said[command])), said[command]
