import io
from pathlib import Path

import pytest
from rich.console import Console

from pivr.cli.display import ProgressBar, print_summary
from pivr.recording.summary import Summary
from pivr.rig.devices import DARK, Reading


@pytest.mark.parametrize("is_terminal", [True, False])
def test_the_bar_shows_on_a_terminal_only(monkeypatch, is_terminal):
    monkeypatch.setenv("TERM", "xterm")
    shown = io.StringIO()
    with ProgressBar("[a] film", 4, Console(file=shown, force_terminal=is_terminal, width=100)) as bar:
        bar.on_reading(Reading(0, 12.0, None, None), DARK)
    if is_terminal:
        assert all(part in shown.getvalue() for part in ("[a] film", "25%", "12 s, no animal"))
    else:
        assert not shown.getvalue()


def test_work_without_readings_is_no_longer_preparing_once_it_advances(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    shown = io.StringIO()
    with ProgressBar("Drawing", None, Console(file=shown, force_terminal=True, width=100)) as bar:
        bar.show_share(0.25)
    assert "preparing" not in shown.getvalue().split("25%", 1)[1]


def test_a_long_name_leaves_room_for_the_bar_and_for_what_is_being_done(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    shown = io.StringIO()
    with ProgressBar("Tracking", None, Console(file=shown, force_terminal=True, width=80)) as bar:
        bar.show_share(0.25, f"1 of 5 done; {'long ' * 20}.mp4: drawing the overlay")
    parts = "Tracking", "━━━", "25%", "-:--:--", "1 of 5 done", "drawing the overlay"
    assert all(part in shown.getvalue().rsplit("\r", 2)[-2] for part in parts)


def test_the_summary_never_rounds_a_loss_away(capsys):
    summary = Summary(
        "stopped", "by its user", 9000, 300.0, 8999 / 9000, 0.0, 90.0, None, (0, 5, 0, 0), (0, 80, 0, 0)
    )
    print_summary(Path("here"), summary)
    printed = capsys.readouterr().out
    assert all(
        part in printed for part in ("99.9 %", "(by its user)", "90 px", "channel 2: mean 5 %, peak 80 %")
    )
