import sys

import pytest

from pivr.bench.deciding import deciding_against_tracking, large_dynamic_landscape


def test_each_of_the_papers_experiments_is_timed_with_its_animal_in_view():
    figures = deciding_against_tracking(frames=120)
    assert len(figures) == 4
    assert all(figure["frames"] > 10 for figure in figures.values())


def test_a_large_dynamic_landscape_stays_out_of_private_memory():
    figures = large_dynamic_landscape(size_mb=60)
    assert figures["large_file_mb"] == pytest.approx(60, abs=0.5)
    assert (
        figures["added_private_mb"] < 10 if sys.platform == "linux" else figures["added_private_mb"] is None
    )
