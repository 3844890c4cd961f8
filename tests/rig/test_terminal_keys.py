import os
import signal
import subprocess
import sys

import pytest

SCRIPT = """
import signal, sys
from pivr.rig.ownership import claim_rig
number = int(sys.argv[1])
signal.signal(number, signal.SIG_DFL)
with claim_rig():
    signal.raise_signal(number)
sys.exit(0 if signal.getsignal(number) == signal.SIG_DFL else 1)
"""


@pytest.mark.parametrize("number", [signal.SIGTSTP, signal.SIGQUIT, signal.SIGTTIN])
def test_no_key_freezes_or_kills_the_process_that_has_the_rig(number):
    with subprocess.Popen([sys.executable, "-c", SCRIPT, str(int(number))], process_group=0) as process:
        ending = os.waitid(os.P_PID, process.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
        process.kill()
    assert (ending.si_code, ending.si_status) == (os.CLD_EXITED, 0)
