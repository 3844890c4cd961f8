"""The installer on a folder that stands in for a Pi, whose system tools are small scripts."""

import os
import subprocess
from pathlib import Path

import pytest

from pivr.hardware.kernel_pwm import overlay_remedy
from tests.hardware.fake_pi import fake_pi
from tests.manual.pages import command

__all__ = ["fake_pi"]

PROJECT = Path(__file__).parents[1]
CONFIG = "dtparam=audio=on\n[cm4]\notg_mode=1\n"
WANTS = "etc/systemd/system/multi-user.target.wants"
TOOLS = {
    "usr/bin/dpkg": "cat fake/architecture",
    "usr/bin/dpkg-query": 'grep -qw -- "$4" fake/packages && echo installed',
    "usr/bin/apt-get": 'echo "$@" >> fake/packages',
    "usr/bin/id": """case $1 in -u) cat fake/uid;; -nG) grep -w $2 etc/group | cut -d: -f1 | xargs;;
                     *) [ $1 = ada ] || [ $1 = bob ];; esac""",
    "usr/bin/install": 'shift 7; mkdir -p "$1"',
    "usr/sbin/groupadd": 'echo "$2:x:" >> etc/group',
    "usr/sbin/usermod": 'sed -i "/^$2:/s/$/,$3/" etc/group',
    "usr/sbin/runuser": 'shift 3; "$@"',
    "usr/bin/systemctl": f"""case $1 in enable) ln -s ../pivr@.service {WANTS}/$2;;
                             disable) rm {WANTS}/$3;; esac""",
    "usr/bin/python3": 'mkdir -p "$4/bin"; touch "$4/pyvenv.cfg"; cp fake/python "$4/bin"',
    "fake/python": '[ ! -e fake/offline ] && ls "${5%[[]*}/pivr/cli/main.py" && cp fake/pivr opt/pivr/bin',
    "fake/pivr": "cat fake/status",
}


class Pi:
    def __init__(self, fake):
        self.root, self.write = fake.boot().root, fake.write
        for name, script in TOOLS.items():
            logged = f'#!/bin/sh\ncd "$PIVR_SYSTEM_ROOT"\necho "{Path(name).name} $*" >> ../calls\n{script}\n'
            self.write(name, logged).chmod(0o755)
        for name, text in {
            "etc/os-release": "ID=debian\nVERSION_CODENAME=bookworm\n",
            "etc/group": "gpio:x:ada\ni2c:x:\nvideo:x:ada\n",
            "boot/firmware/config.txt": CONFIG,
            "fake/architecture": "arm64",
            "fake/packages": "python3-venv\n",
            "fake/uid": "0",
            "fake/status": '{\n  "state": "idle",\n  "job": null\n}',
            f"{WANTS}/ssh.service": "",
            "usr/local/bin/other": "",
            "etc/xdg/autostart/other.desktop": "",
        }.items():
            self.write(name, text)

    def install(self, *options, status=0, script="scripts/install"):
        self.write("../calls", "")
        done = subprocess.run(
            [PROJECT / script, *options],
            env=os.environ | {"SUDO_USER": "ada", "PIVR_SYSTEM_ROOT": str(self.root)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def read(self, name):
        return (self.root / name).read_text()

    def files(self):
        return {
            path.relative_to(self.root).as_posix(): path.is_file() and path.read_bytes()
            for path in self.root.rglob("*")
        }


@pytest.fixture
def pi(fake_pi):
    return Pi(fake_pi)


@pytest.mark.parametrize("release", ["bookworm", "trixie"])
def test_it_makes_a_rig(pi, release):
    pi.write("etc/os-release", f"VERSION_CODENAME={release}\n")
    with command("first-trial.md", "scripts/install").started() as (sudo, script, *options):
        assert sudo == "sudo"  # for which the fake Pi's `id` and SUDO_USER stand
        assert "sudo reboot" in pi.install(*options, script=script)
    calls = pi.read("../calls")
    missing = "python3-picamera2 python3-rpi-lgpio python3-tk fonts-dejavu-core raspi-utils"
    assert f"apt-get install --yes {missing}\n" in calls
    assert "Exec=/usr/local/bin/pivr gui --full-screen\n" in pi.read("etc/xdg/autostart/pivr.desktop")
    assert "python3 -m venv --system-site-packages" in calls
    assert ("[pi,usb,ball,panels] numpy<2\n" in calls) == (release == "bookworm")
    assert calls.endswith("systemctl enable pivr@ada.service\nsystemctl restart pivr@ada.service\n")
    assert all("ada" in line for line in pi.read("etc/group").splitlines())
    assert (pi.root / "usr/local/bin/pivr").resolve() == pi.root / "opt/pivr/bin/pivr"
    assert pi.read("etc/systemd/system/pivr@.service") == (PROJECT / "systemd/pivr@.service").read_text()
    # The lines must be those that the drivers ask for, and must not fall under [cm4].
    overlay = overlay_remedy([13, 18]).split()[-1]
    settings = [line for line in pi.read("boot/firmware/config.txt").splitlines() if line[0] != "#"]
    assert settings == [*CONFIG.split(), "[all]", "dtparam=audio=off", overlay]
    assert pi.read("boot/firmware/config.txt.before-pivr") == CONFIG


def test_a_second_run_changes_nothing_even_where_the_user_has(pi):
    pi.install()
    pi.write("boot/firmware/config.txt", pi.read("boot/firmware/config.txt").replace("pin=18", "pin=12"))
    before = pi.files()
    assert pi.install() == "pivr is installed and up to date.\n"
    assert pi.files() == before


def test_a_dry_run_needs_no_root_and_names_the_steps_of_the_real_one(pi):
    for options in ([], ["--uninstall"]):
        pi.write("fake/uid", "1000")
        before = pi.files()
        planned = [line[6:] for line in pi.install("--dry-run", *options).splitlines() if "Would " in line]
        assert pi.files() == before
        pi.write("fake/uid", "0")
        assert planned == [line[5:] for line in pi.install(*options).splitlines() if "Now: " in line] != []


def test_uninstalling_keeps_the_profile_and_gives_back_the_boot_settings(pi):
    pi.install()
    pi.write("var/lib/pivr/rig.toml", "mine")
    assert "Unplug the LEDs" in pi.install("--uninstall")
    assert pi.read("boot/firmware/config.txt") == CONFIG
    assert {name for name in pi.files() if "pivr" in name} == {
        "boot/firmware/config.txt.before-pivr",
        "fake/pivr",
        "var/lib/pivr",
        "var/lib/pivr/rig.toml",
    }
    assert "Now:" not in pi.install("--uninstall")


def test_a_failed_step_is_named_and_the_next_run_goes_on(pi):
    offline = pi.write("fake/offline", "")
    assert "could not install pivr in" in pi.install(status=1)
    offline.unlink()
    assert "apt-get" not in pi.install() + pi.read("../calls")
    assert (pi.root / WANTS / "pivr@ada.service").is_symlink()


def test_an_update_stops_the_service_first_and_one_user_has_it(pi):
    pi.install()
    pi.write("opt/pivr/installed", "an earlier version")
    pi.install("--user", "bob")
    calls = pi.read("../calls")
    assert calls.index("systemctl stop pivr@ada") < calls.index("pip install")
    assert [path.name for path in (pi.root / WANTS).glob("pivr*")] == ["pivr@bob.service"]


def test_an_overlay_of_the_users_own_is_left_alone(pi):
    pi.write("boot/firmware/config.txt", "dtoverlay=pwm,pin=12,func=4")
    pi.install()
    lines = pi.read("boot/firmware/config.txt").splitlines()
    assert [line for line in lines if "dtoverlay" in line] == ["dtoverlay=pwm,pin=12,func=4"]


@pytest.mark.parametrize(
    ("name", "text", "options", "message"),
    [
        ("sys/firmware/devicetree/base/model", "A laptop", [], "not a Raspberry Pi"),
        ("fake/architecture", "armhf", [], "64-bit"),
        ("etc/os-release", "VERSION_CODENAME=buster", [], "Bookworm or Trixie"),
        ("fake/uid", "1000", [], "again with sudo"),
        ("fake/uid", "0", ["--user", "a b"], "not an ordinary user"),
        ("fake/uid", "0", ["--user"], "needs a name"),
        ("fake/uid", "0", ["--dryrun"], "not an option"),
        ("fake/status", '{\n  "job": {\n', [], "a trial is running"),
        ("fake/status", '{\n  "state": "busy"\n}', ["--uninstall"], "a trial is running"),
        ("boot/firmware/config.txt", "# pivr: start of the installer's lines\na\n", ["--uninstall"], "lost"),
    ],
)
def test_it_refuses_before_it_changes_anything(pi, name, text, options, message):
    pi.install()
    pi.write(name, text)
    before = pi.files()
    assert message in pi.install(*options, status=2)
    assert pi.files() == before
