import pytest

from pivr.recording.quality import judge
from pivr.tracking.animals import ANIMALS


def rows(count, *, absent=(), doubtful=(), skipped=(), shifted=(), touching=(), period_s=0.1, step_px=0.5):
    for number in sorted(set(range(count)) - set(skipped)):
        x_px = number * step_px + 50 * (number in shifted)
        pose = ["", "", "", ""] if number in absent else [x_px, 5, 18, 0.2 if number in doubtful else 0.9]
        yield [str(cell) for cell in (number, number * period_s, *pose, int(number in touching))]


def spans(stretches):
    return [tuple(stretch.values()) for stretch in stretches["Longest"]]


def test_each_flaw_is_counted_and_placed():
    flawed = rows(200, absent=[0, 1, 199], doubtful=range(50, 60), skipped=[80, 81, 82], shifted=[120])
    quality, details = judge(flawed, ANIMALS["larva"], 0.1)
    assert (quality.frames, quality.found_share, quality.doubtful_head_share) == (197, 194 / 197, 10 / 194)
    assert spans(details["Gaps"]) == [pytest.approx((0, 2, 0, 0.2)), pytest.approx((199, 1, 19.9, 20))]
    assert spans(details["Doubtful head"]) == [pytest.approx((50, 10, 5, 6))]
    assert spans(details["Missing frames"]) == [pytest.approx((80, 3, 8, 8.3))]
    assert [span[0] for span in spans(details["Jumps"])] == [120, 121]


@pytest.mark.parametrize(
    ("flaws", "verdict"),
    [
        ({"absent": range(5), "doubtful": range(20, 39), "skipped": []}, "good"),
        ({"absent": range(6)}, "poor"),
        ({"doubtful": range(21)}, "poor"),
        ({"skipped": [7, 8]}, "poor"),
        ({"shifted": range(50, 100)}, "poor"),
        ({"step_px": 54, "period_s": 10}, "good"),
        ({"step_px": 54}, "poor"),
    ],
)
def test_the_verdict_follows_the_manuals_limits(flaws, verdict):
    assert judge(rows(100, **flaws), ANIMALS["larva"], 0.1)[0].verdict == verdict


def test_only_the_longest_stretches_are_listed():
    quality, details = judge(rows(1000, absent={*range(0, 900, 3), *range(950, 960)}), ANIMALS["larva"], 0.1)
    listed = spans(details["Gaps"])
    assert (quality.gaps, len(listed), listed[-1][:2]) == (301, 20, (950, 10))


def test_stretches_of_doubtful_identity_are_listed():
    quality, details = judge(rows(100, touching={10, 11, 12, 99}), ANIMALS["larva"], 0.1)
    assert quality.doubtful_identity_stretches == 2
    assert [span[:2] for span in spans(details["Doubtful identity"])] == [(10, 3), (99, 1)]
