"""The whole `pivr track` command beside a bare decode, and its memory on a short and a long film."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from pivr.errors import PivrError
from pivr.simulation.rig import SimulatedRig
from pivr.video.writer import FilmWriter

FPS = 30
_BARE_DECODE = """
import sys, av
stream = av.open(sys.argv[1]).streams.video[0]
stream.codec_context.thread_type = sys.argv[2]
for frame in stream.container.decode(stream):
    pass
"""
# A child's peak as its parent sees it starts at the parent's own size, so the child reports it.
TRACK_PROGRAM = """
import atexit, pathlib
from pivr.cli.main import main
status = pathlib.Path("/proc/self/status")
atexit.register(lambda: status.exists() and print(status.read_text()))
main()
"""


def track_against_decode(duration_s: float = 300.0, film: Path | None = None) -> dict[str, float | None]:
    """pivr track and a bare decode of five minutes.

    Wall time of whole processes, start-up included, on a simulated 640x480 larva unless a film is given.

    Peak memory is None where the system does not tell it.
    """
    with tempfile.TemporaryDirectory(prefix="pivr-bench-") as scratch:
        folder = Path(scratch)
        short = write_film(folder / "short.mp4", duration_s / 10)
        long = film or write_film(folder / "long.mp4", duration_s)
        _track(short, folder)  # so that any compiling is done
        _, short_mb = _track(short, folder)
        single_s, threaded_s = (
            run_timed(_BARE_DECODE, str(long), threads)[0] for threads in ("NONE", "AUTO")
        )
        track_s, long_mb = _track(long, folder)
    return {
        "decode_one_thread_s": single_s,
        "decode_all_threads_s": threaded_s,
        "track_s": track_s,
        "track_per_decode": track_s / min(single_s, threaded_s),
        "short_film_peak_mb": short_mb,
        "long_film_peak_mb": long_mb,
        "long_per_short_memory": long_mb / short_mb if long_mb and short_mb else None,
    }


def write_film(path: Path, duration_s: float) -> Path:
    camera = SimulatedRig("larva", seed=1, fps=FPS).camera
    with FilmWriter(path, FPS, preset="ultrafast", live=True) as film:  # as `pivr record` writes it
        for _ in range(round(duration_s * FPS)):
            film.write(camera.read().grey)
    return path


def _track(film: Path, out: Path) -> tuple[float, float | None]:
    took_s, printed = run_timed(TRACK_PROGRAM, "track", str(film), "--out", str(out))
    peaks_kb = [int(line.split()[1]) for line in printed.splitlines() if line.startswith("VmHWM:")]
    return took_s, peaks_kb[0] / 1024 if peaks_kb else None


def run_timed(program: str, *arguments: str) -> tuple[float, str]:
    start_s = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=False
    )
    if done.returncode:
        raise PivrError(f"A benchmark's process failed: {done.stderr.strip()}")
    return time.perf_counter() - start_s, done.stdout
