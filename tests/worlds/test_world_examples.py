"""Every example on its simulated rig, shortened, and small cohorts of simulated flies."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from pivr.analysis.assays.object_visits import VISITS
from pivr.analysis.assays.search_bouts import SEARCH
from pivr.analysis.assays.von_mises import FIXATION
from pivr.experiment.run import run_experiment
from pivr.report import writing
from tests.experiment.results import events, from_centre_mm, pulses, track
from tests.experiment.scripted import prepare
from tests.worlds.made import EXAMPLES, FOREST, collada, example, measured

MANUAL = (EXAMPLES.parent / "docs" / "worlds.md").read_text("utf-8")
SEEDS = range(1, 5)
SLOW_RIG = '[sense]\nkind = "ball-sim"\nfps = 10\n[display]\nkind = "sim"\n[lights]\nkind = "sim"\n'


@pytest.fixture
def run(tmp_path):
    """On ball-sim at a fifth of its rate, which makes a fly-minute cheap."""
    (tmp_path / "rig.toml").write_text(SLOW_RIG)

    def run(experiment, seconds, seed=1, rig=tmp_path / "rig.toml"):
        """`seconds` is for the trial or for each of its phases; or a dict, by phase."""
        shorter = {"duration": f"{seconds} s"}
        if phases := experiment.get("phase"):
            each = seconds if isinstance(seconds, dict) else {phase["name"]: seconds for phase in phases}
            shorter = {"phase": [phase | {"duration": f"{each[phase['name']]} s"} for phase in phases]}
        (tmp_path / "short.toml").write_text(tomli_w.dumps(experiment | shorter))
        return run_experiment(tmp_path, tmp_path / "short.toml", rig=rig, seed=seed).folder

    return run


def test_each_example_has_a_test():
    source = Path(__file__).read_text("utf-8")
    assert all(f'"worlds/{path.stem}"' in source for path in (EXAMPLES / "worlds").iterdir())


def test_flies_visit_visible_cones_more_than_invisible_ones(run):
    forest, hidden = example("cone-forest"), example("cone-forest")
    hidden["visual"][0]["object"][0] |= {"visible": False}
    to_visible, to_invisible = (
        [measured(VISITS, run(experiment, 150, seed)).numbers["cone_visits"] for seed in SEEDS]
        for experiment in (forest, hidden)
    )
    assert min(to_visible) > max(to_invisible), (to_visible, to_invisible)


def test_flies_visit_heated_cones_less(run):
    seconds = {"heat alone": 1, "pre": 80, "heated cones": 80, "post": 1}
    flies = [measured(VISITS, run(example("worlds/heat-avoidance"), seconds, seed)).numbers for seed in SEEDS]
    before, heated = ([fly[f"cone_visits in {name}"] for fly in flies] for name in ("pre", "heated cones"))
    assert min(before) > max(heated), (before, heated)


def test_both_shapes_are_visited(run):
    numbers = measured(VISITS, run(example("cone-and-cylinder-forest"), 120)).numbers
    assert min(numbers["cone_visits"], numbers["cylinder_visits"]) > 0


def test_the_stripe_is_fixated_ahead_and_never_reached(run):
    folder = run(example("worlds/stripe-fixation"), 30, rig="ball-sim")
    numbers = measured(FIXATION, folder).numbers
    assert numbers["stripe_unimodal_fixation"] == 1
    assert abs(numbers["stripe_fixation_peak_deg"]) < 15
    assert track(folder)["X-Centroid"].nunique() == 1


def test_sugar_makes_paths_curl_and_its_dark_control_is_analysed_alike(run):
    search = example("worlds/local-search")
    lit, dark = run(search, 150), run(search | {"adjust_power": "0 %"}, 150)
    assert pulses(lit)[1] == pytest.approx(0.2)
    assert len(pulses(dark)[0]) == 0
    fed, control = (measured(SEARCH, folder).numbers for folder in (lit, dark))
    assert fed["rewards"] == len(pulses(lit)[0]) > 1
    assert fed["curvature_after_reward_per_mm"] > control["curvature_after_reward_per_mm"]


@pytest.mark.parametrize("name", ["worlds/conditioning", "worlds/conditioning-shifted"])
def test_conditioning_has_zones_only_in_training_and_starts_each_trial_anew(run, name):
    folder = run(example(name), 20)
    light = track(folder).groupby("Phase")["stimulation"]
    assert set(light.get_group("pre")) == set(light.get_group("post")) == {17.5}
    assert light.get_group("training").nunique() > 20
    assert list(events(folder).query("Event == 'teleport'")["Time"]) == [20, 40]
    assert "cone_minus_cylinder_visits in post" in measured(VISITS, folder).numbers


def test_the_quadrants_swap_for_a_free_fly(run):
    quadrants = example("worlds/quadrants")
    assert prepare(quadrants).duration_s() == 6 * 40
    (block,) = quadrants["phase"]
    table = track(run(quadrants | {"phase": block["phase"]}, 1, rig="sim")).dropna(subset="X-Centroid")
    places = from_centre_mm(table, "Centroid")
    is_first = places.real * places.imag > 0
    lit_phase = np.where(is_first, "first pair", "second pair")
    assert list(table["stimulation"]) == list(56.5 * (table["Phase"] == lit_phase))
    assert table["stimulation"].max() > 0


@pytest.mark.parametrize("text", re.findall(r"```toml\n(.*?)```", MANUAL, re.S))
def test_the_manuals_experiments_are_sound(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("forest.dae").write_text(collada(*FOREST))
    assert prepare(text).programme.acts[0].spectacle.objects


def test_the_manuals_commands(documented_commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(EXAMPLES)
    Path("forest.dae").write_text(collada(*FOREST))
    for command in documented_commands:
        command.run(**{"duration": 15, "seed": 1} if "run" in command.words else {})
        if "run" in command.words:
            next(Path("results").iterdir()).rename("results/TRIAL")
        if "analyze" in command.words:  # Drawing takes seconds, so only the first report has figures.
            monkeypatch.setattr(writing, "sections_of", lambda _panels: [])
    ours, flyovers = (
        pd.read_csv(f"{it}/trials.csv")["cone_visits"] for it in ("analysis", "analysis-of-logs")
    )
    assert list(ours) == list(flyovers)
    for name in ("object-visits", "object-residency"):
        assert Path(f"analysis/figures/assay-{name}.png").is_file()
    assert len(list(Path().glob("analysis*/by-trial/**/collapsed_paths.png"))) == 2
