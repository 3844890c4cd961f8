"""A real sshd on loopback, with keys, settings and homes of its own."""

import getpass
import os
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

PIVR = Path(sys.executable).with_name("pivr")
SSHD = shutil.which("sshd", path=f"{os.environ['PATH']}:/usr/sbin")
# ssh keeps the first value of an option, so these outrank pivr's own, which a busy machine could miss.
PATIENCE = ("-oConnectTimeout=240", "-oServerAliveInterval=0")


class Lab:
    """A laptop, and rigs that it knows by name. `dead` is a port of ours that refuses connections."""

    def __init__(self, folder, keys, stack):
        self.folder, self._keys, self._stack = folder, keys, stack
        self.laptop = folder / "laptop"
        self.laptop.mkdir()
        (folder / "ssh_config").touch()
        self.environment = os.environ | {
            "HOME": str(self.laptop),
            "PIVR_HOME": str(self.laptop / "no rig"),
            "PIVR_SSH": shlex.join(["ssh", "-F", str(folder / "ssh_config"), *PATIENCE]),
        }
        self._name("dead", self._own_port().getsockname()[1])

    def rig(self, name, path=f"{PIVR.parent}:/usr/bin:/bin"):
        """Starts its sshd, and returns its user's home."""
        home = self.folder / name
        home.mkdir()
        (home / ".bashrc").write_text("echo Welcome, says a chatty login script\n")
        # The port stays ours while sshd listens on it, so no other test can be given it meanwhile.
        port = self._own_port().getsockname()[1]
        settings, log = self.folder / f"{name}.sshd", self.folder / f"{name}.log"
        settings.write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {self._keys}/host\nPidFile none\nUsePAM no\n"
            f"AuthorizedKeysFile {self._keys}/user.pub\nStrictModes no\nAuthenticationMethods publickey\n"
            "PermitUserRC no\nDisableForwarding yes\nKexAlgorithms curve25519-sha256\n"
            f"SetEnv HOME={home} PIVR_HOME={home}/state PATH={path}\n"
        )
        log.touch()
        sshd = self.start([SSHD, "-D", "-f", settings, "-E", log])
        wait_until(lambda: "listening" in log.read_text() or sshd.poll() is not None)
        assert sshd.poll() is None, log.read_text()
        self._name(name, port)
        return home

    def silent_rig(self, name):
        """It accepts a connection, and then says nothing."""
        port = self._own_port()
        port.listen()
        self._name(name, port.getsockname()[1])
        return port

    def pivr(self, *arguments, status=0):
        done = subprocess.run(
            [PIVR, *arguments],
            cwd=self.laptop,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def start(self, command, **options):
        """In a process group of its own, and ended with the test."""
        options = {"cwd": self.laptop, "env": self.environment, "stdin": subprocess.DEVNULL} | options
        return self._stack.enter_context(_running(command, options))

    def _own_port(self):
        port = self._stack.enter_context(socket.socket())
        port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        port.bind(("127.0.0.1", 0))
        return port

    def _name(self, name, port):
        with (self.folder / "ssh_config").open("a") as settings:
            settings.write(
                f"Host {name}\nHostName 127.0.0.1\nPort {port}\nUser {getpass.getuser()}\nHostKeyAlias rig\n"
                f"IdentityFile {self._keys}/user\nIdentitiesOnly yes\nIdentityAgent none\nUpdateHostKeys no\n"
                f"UserKnownHostsFile {self._keys}/known_hosts\nGlobalKnownHostsFile /dev/null\n"
            )


@contextmanager
def _running(command, options):
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


def wait_until(condition):
    give_up_s = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < give_up_s
        time.sleep(0.02)


@pytest.fixture(scope="session")
def keys(tmp_path_factory):
    if SSHD is None:
        pytest.skip("needs OpenSSH's server: apt install openssh-server")
    if os.getuid() == 0:
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # As root, sshd will not start without it.
    folder = tmp_path_factory.mktemp("keys")
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name], check=True)
    (folder / "known_hosts").write_text(f"rig {(folder / 'host.pub').read_text()}")
    return folder


@pytest.fixture
def lab(tmp_path, keys, monkeypatch):
    with ExitStack() as stack:
        lab = Lab(tmp_path, keys, stack)
        monkeypatch.setenv("PIVR_SSH", lab.environment["PIVR_SSH"])
        yield lab


def contents(folder):
    files = {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert files
    return files
