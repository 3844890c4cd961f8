import numpy as np
import pandas as pd
import pytest
from scikit_posthocs import posthoc_dunn
from scipy import stats
from statsmodels.stats.diagnostic import lilliefors
from statsmodels.stats.meta_analysis import effectsize_smd
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

from pivr.analysis import compare_groups, compare_paired
from pivr.analysis.normality import lilliefors_p
from pivr.bench.false_positives import false_positives

BELL = stats.norm.ppf((np.arange(15) + 0.5) / 15)
SKEWED = np.exp(2 * BELL)


def table_of(**groups):
    return pd.DataFrame(
        [(name, value) for name, values in groups.items() for value in values], columns=["group", "x"]
    )


@pytest.mark.parametrize("count", [5, 12, 50])
def test_lilliefors_agrees_with_statsmodels(count):
    for values in np.random.default_rng(0).gamma(1.5, size=(30, count)):
        # Its table is coarse above 0.1.
        assert min(lilliefors_p(values), 0.1) == pytest.approx(min(lilliefors(values)[1], 0.1), abs=0.01)


def test_normal_groups_get_a_t_test_with_its_interval_and_effect():
    one, other = BELL, 1.2 * BELL[1:] + 1
    [test] = compare_groups(table_of(a=[*one, np.nan], b=other), "x").itertuples()
    means = CompareMeans.from_data(other, one)
    assert (test.test, test.first_n, test.second_n) == ("Student's t", 15, 14)
    assert (test.statistic, test.p) == pytest.approx(means.ttest_ind()[:2])
    assert (test.interval_low, test.interval_high) == pytest.approx(means.tconfint_diff())
    assert test.effect == pytest.approx(
        effectsize_smd(other.mean(), other.std(ddof=1), 14, 0, one.std(ddof=1), 15)[0]
    )


@pytest.mark.parametrize(
    ("other", "why"),
    [(SKEWED, "not normal for b"), (5 * BELL, "variances differ"), (BELL[:3], "cannot be checked")],
)
def test_other_groups_get_mann_whitney_and_the_reason(other, why):
    [test] = compare_groups(table_of(a=BELL, b=other), "x").itertuples()
    assert test.test == "Mann-Whitney U"
    assert why in test.why


def test_groups_that_do_not_overlap_have_the_least_p_and_the_whole_effect():
    [test] = compare_groups(table_of(a=[1, 2, 3], b=[11, 12.5, 14]), "x").itertuples()
    assert (test.p, test.effect, test.difference) == pytest.approx((2 / 20, 1, 10.5))
    assert np.isnan(test.interval_low)


def test_the_interval_of_a_shift_covers_it_95_times_in_100():
    random = np.random.default_rng(0)
    tests = pd.concat(
        compare_groups(table_of(a=random.lognormal(0, 2, 12), b=random.lognormal(0, 2, 12) + 3), "x")
        for _ in range(400)
    )
    assert ((tests["interval_low"] <= 3) & (tests["interval_high"] >= 3)).mean() == pytest.approx(
        0.955, abs=0.025
    )


def test_several_groups_get_dunn_as_scikit_posthocs_has_it():
    table = table_of(a=SKEWED.round(), b=SKEWED.round() + 2, c=BELL[:9])
    expected = posthoc_dunn(table, "x", "group", p_adjust="bonferroni")
    tests = compare_groups(table, "x")
    assert tests["test"].tolist() == ["Dunn's"] * 3
    assert tests["p_corrected"].tolist() == pytest.approx([expected.loc[a, b] for a, b in ("ab", "ac", "bc")])


def test_a_control_halves_the_correction_of_four_groups():
    tests = compare_groups(table_of(a=BELL + 1, b=BELL, c=BELL + 2, d=BELL + 3), "x", control="b")
    assert tests["difference"].tolist() == pytest.approx([1, 2, 3])
    assert tests["p_corrected"].tolist() == pytest.approx((3 * tests["p"]).tolist())


def test_pairs_get_a_paired_t_test_or_wilcoxon():
    table = pd.DataFrame({"before": SKEWED, "normal": SKEWED + BELL + 1, "skewed": 2 * SKEWED})
    [normal], [skewed] = (compare_paired(table, "before", name).itertuples() for name in ("normal", "skewed"))
    assert (normal.test, normal.p) == ("paired t", pytest.approx(DescrStatsW(BELL + 1).ttest_mean()[1]))
    assert (skewed.test, skewed.p, skewed.effect) == ("Wilcoxon signed-rank", pytest.approx(2 / 2**15), 1)


@pytest.mark.parametrize(("other", "why"), [([1, 2], "fewer than 3"), ([1, 1, 1], "the same")])
def test_what_cannot_be_tested_has_no_p(other, why):
    [test] = compare_groups(table_of(a=[1, 1, 1], b=other), "x").itertuples()
    assert np.isnan(test.p_corrected)
    assert why in test.why


def test_null_data_differ_in_about_one_split_of_twenty():
    shares = pd.DataFrame(false_positives(splits=200)).to_numpy()
    assert shares.max() < 0.09
    assert 0.03 < shares.mean() < 0.06
