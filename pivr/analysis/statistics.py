"""Tests as the paper chooses them, with effect sizes and intervals. Each value is one animal."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from pivr.analysis.normality import LEAST_COUNT, lilliefors_p
from pivr.analysis.track import column
from pivr.arrays import Floats
from pivr.errors import InputError, suggest

ALPHA = 0.05
LEAST_ANIMALS = 3
_Z = 1.959964
_EXACT_BELOW = 30
"""Rank tests of smaller samples without ties use their exact distribution."""


class Comparison(NamedTuple):
    """Differences and effects are positive where the second is the larger."""

    first: str
    second: str
    first_n: int
    second_n: int
    test: str
    why: str
    statistic: float = math.nan
    p: float = math.nan
    p_corrected: float = math.nan
    """By Bonferroni, for all comparisons that were made together with this."""
    difference_of: str = ""
    difference: float = math.nan
    interval_low: float = math.nan
    interval_high: float = math.nan
    """The 95 % confidence interval of the difference, uncorrected."""
    effect_name: str = ""
    effect: float = math.nan


def compare_groups(
    table: pd.DataFrame, measure: str, by: str = "group", control: str | None = None
) -> pd.DataFrame:
    """A row for each pair of groups, or with `control` for each other group. Give a row for each animal."""
    values, names = column(table, measure), table[by].astype(str).to_numpy()
    if control is not None and control not in names:
        raise InputError(f"There is no group '{control}'. {suggest(control, dict.fromkeys(names))}")
    samples = {name: values[names == name] for name in dict.fromkeys(names)}
    return as_table(corrected(between_groups(samples, control)))


def compare_paired(table: pd.DataFrame, first: str, second: str) -> pd.DataFrame:
    """Two columns of the same animals."""
    return as_table(corrected([within_animals(first, second, column(table, first), column(table, second))]))


def as_table(comparisons: Iterable[Comparison]) -> pd.DataFrame:
    return pd.DataFrame(list(comparisons), columns=list(Comparison._fields))


def corrected(comparisons: Sequence[Comparison]) -> list[Comparison]:
    count = sum(not math.isnan(comparison.p) for comparison in comparisons)
    return [one._replace(p_corrected=float(np.minimum(1, one.p * count))) for one in comparisons]


def between_groups(groups: Mapping[str, Floats], control: str | None = None) -> list[Comparison]:
    samples = {name: values[~np.isnan(values)] for name, values in groups.items()}
    tested = {name: values for name, values in samples.items() if len(values) >= LEAST_ANIMALS}
    pairs = combinations(samples, 2) if control is None else ((control, n) for n in samples if n != control)
    is_normal, why = _choose(tested) if len(tested) > 1 else (False, "")
    comparisons = []
    for first, second in pairs:
        one, other = samples.get(first, np.empty(0)), samples[second]
        bare = Comparison(first, second, len(one), len(other), "none", why)
        if not {first, second} <= tested.keys():
            comparisons.append(bare._replace(why=f"a group has fewer than {LEAST_ANIMALS} animals"))
        elif np.ptp(np.append(one, other)) == 0:
            comparisons.append(bare._replace(why="all values are the same"))
        elif is_normal:
            comparisons.append(_student(bare, one, other))
        else:
            ranked = _mann_whitney(bare, one, other)
            comparisons.append(ranked if len(tested) == 2 else _dunn(ranked, tested))
    return comparisons


def within_animals(first: str, second: str, before: Floats, after: Floats) -> Comparison:
    changes = (after - before)[~np.isnan(after - before)]
    bare = Comparison(first, second, len(changes), len(changes), "none", "")
    if len(changes) < LEAST_ANIMALS:
        return bare._replace(why=f"fewer than {LEAST_ANIMALS} animals have both values")
    if not changes.any():
        return bare._replace(why="all values are the same")
    is_normal, why = _choose({"the differences": changes})
    return (_paired_student if is_normal else _wilcoxon)(bare._replace(why=why), changes)


def _choose(samples: Mapping[str, Floats]) -> tuple[bool, str]:
    """Whether a t test may be used, and the reason in words."""
    normal_p = {name: lilliefors_p(values) for name, values in samples.items()}
    for name, p in normal_p.items():
        if math.isnan(p):
            lack = f"fewer than {LEAST_COUNT} animals" if len(samples[name]) < LEAST_COUNT else "no spread"
            return False, f"normality cannot be checked for {name}: {lack}"
    name = min(normal_p, key=normal_p.__getitem__)
    if normal_p[name] < ALPHA:
        return False, f"not normal for {name} (Lilliefors {p_text(normal_p[name])})"
    normal = f"normal (Lilliefors p ≥ {math.floor(100 * normal_p[name]) / 100:.2f})"
    if len(samples) == 1:
        return True, f"the differences are {normal}"
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # equal deviations give NaN
        equal_p = stats.levene(*samples.values()).pvalue
    if not equal_p >= ALPHA:
        return False, f"variances differ (Levene {p_text(equal_p)})"
    return True, f"{normal}, equal variances (Levene {p_text(equal_p)})"


def p_text(p: float) -> str:
    """Never rounded across the line of significance."""
    if p < 0.001:
        return "p < 0.001"
    return f"p = {p:.4f}" if abs(p - ALPHA) < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


def _student(bare: Comparison, one: Floats, other: Floats) -> Comparison:
    outcome = stats.ttest_ind(other, one)
    difference, freedom = other.mean() - one.mean(), len(one) + len(other) - 2
    spread = math.sqrt((one.var() * len(one) + other.var() * len(other)) / freedom)
    hedges_g = difference / spread * (1 - 3 / (4 * freedom - 1))
    described = (difference, *outcome.confidence_interval(), "Hedges' g", hedges_g)
    return _filled(bare, "Student's t", outcome.statistic, outcome.pvalue, "means", *described)


def _paired_student(bare: Comparison, changes: Floats) -> Comparison:
    outcome = stats.ttest_1samp(changes, 0)
    described = (
        changes.mean(),
        *outcome.confidence_interval(),
        "Cohen's dz",
        changes.mean() / changes.std(ddof=1),
    )
    return _filled(bare, "paired t", outcome.statistic, outcome.pvalue, "means", *described)


def _mann_whitney(bare: Comparison, one: Floats, other: Floats) -> Comparison:
    count, pairs = len(one) + len(other), len(one) * len(other)
    is_exact = max(len(one), len(other)) < _EXACT_BELOW and len(np.unique(np.append(one, other))) == count
    outcome = stats.mannwhitneyu(other, one, method="exact" if is_exact else "asymptotic")
    shift = _hodges_lehmann(np.subtract.outer(other, one).ravel(), math.sqrt(pairs * (count + 1) / 12))
    described = (*shift, "rank-biserial r", 2 * outcome.statistic / pairs - 1)
    return _filled(bare, "Mann-Whitney U", outcome.statistic, outcome.pvalue, "Hodges-Lehmann", *described)


def _dunn(ranked: Comparison, samples: Mapping[str, Floats]) -> Comparison:
    """The ranks are those among all groups."""
    ranks = stats.rankdata(np.concatenate(list(samples.values())))
    names = np.repeat(list(samples), [len(values) for values in samples.values()])
    error = math.sqrt(ranks.var(ddof=1) * (1 / ranked.first_n + 1 / ranked.second_n))
    z = (ranks[names == ranked.second].mean() - ranks[names == ranked.first].mean()) / error
    return ranked._replace(test="Dunn's", statistic=float(z), p=float(2 * stats.norm.sf(abs(z))))


def _wilcoxon(bare: Comparison, changes: Floats) -> Comparison:
    count, moved = len(changes), changes[changes != 0]
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # about small samples with ties
        outcome = stats.wilcoxon(moved)
    ranks = stats.rankdata(np.abs(moved))
    walsh_means = np.add.outer(changes, changes)[np.triu_indices(count)] / 2
    shift = _hodges_lehmann(walsh_means, math.sqrt(count * (count + 1) * (2 * count + 1) / 24))
    described = (*shift, "rank-biserial r", ranks @ np.sign(moved) / ranks.sum())
    return _filled(
        bare, "Wilcoxon signed-rank", outcome.statistic, outcome.pvalue, "Hodges-Lehmann", *described
    )


def _hodges_lehmann(differences: Floats, rank_spread: float) -> tuple[float, float, float]:
    """The median difference and its interval, which too few animals leave unknown."""
    ordered = np.sort(differences)
    beyond = math.floor(len(ordered) / 2 - _Z * rank_spread - 0.5)
    low, high = (ordered[beyond], ordered[-1 - beyond]) if beyond >= 0 else (math.nan, math.nan)
    return float(np.median(ordered)), low, high


def _filled(bare: Comparison, test: str, statistic: float, p: float, *described: object) -> Comparison:
    """`described` are the fields from `difference_of` on."""
    plain = (float(value) if isinstance(value, np.floating) else value for value in described)
    return Comparison._make((*bare[:4], test, bare.why, float(statistic), float(p), math.nan, *plain))
