from pivr.bench.long_run import memory_over_a_day
from pivr.bench.realtime import frame_to_light, preview_cost


def test_a_stalled_disk_loses_no_row():
    figures = frame_to_light(duration_s=0.6, fps=20, stall_s=0.2)
    assert (figures["frames"], figures["lost_rows"]) == (12, 0)
    assert 0 < figures["frame_to_light_median_ms"] <= figures["frame_to_light_max_ms"]


def test_the_preview_is_measured_with_and_without_a_watcher():
    figures = preview_cost(turns=1, watch_s=0.5, fps=10)
    assert figures["watched_over_alone"] > 0


def test_the_long_run_counts_its_frames(monkeypatch):
    monkeypatch.setattr("pivr.bench.long_run._SAMPLES", 3)
    assert memory_over_a_day(hours=0.05)["frames"] == 900
