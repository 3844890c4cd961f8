"""Reports on several arenas: a table of them, their part in an experiment, and the folder of their run."""

from collections.abc import Sequence
from pathlib import Path

from pivr.checking.records import report_result
from pivr.checking.report import Report
from pivr.experiment.model import Experiment
from pivr.recording.layout import RUN_NAME, animal_folders
from pivr.rig.arena_layout import PICTURE_ENDINGS, Well, regions_in
from pivr.tables import read_table
from pivr.tracking.arenas import Region
from pivr.video.picture import read_picture
from pivr.words import counted

_MOST_ARENAS_NAMED = 12


def report_arenas(path: Path) -> Report:
    regions = regions_in(read_table(path))
    for region in regions:
        region.require_inside(*_extent_px(regions))
    lines = [f"Arena {region.name}: {_in_words(region)}." for region in regions[:_MOST_ARENAS_NAMED]]
    facts = {"arenas": [_facts(region) for region in regions]}
    return Report("table of arenas", facts, [f"It has {counted(len(regions), 'arena')}.", *lines])


def add_arenas(report: Report, wells: Sequence[Well], experiment: Experiment) -> None:
    report.facts["arenas"] = [_facts(region) | {"channel": channel} for region, channel in wells]
    report.lines.append(
        f"It has {counted(len(wells), 'arena')}, with one animal in each. "
        "Places count from an arena's centre, and channel 1 below is an arena's own."
    )
    for region, channel in wells[:_MOST_ARENAS_NAMED]:
        group = experiment.own_settings(region.name).group
        report.lines.append(
            f"  Arena {region.name}{f', group {group!r}' if group else ''}: {_in_words(region)}, "
            f"lit by the rig's channel {channel}."
        )
    if rest := wells[_MOST_ARENAS_NAMED:]:
        channels = " or ".join(map(str, sorted({well.channel for well in rest})))
        report.lines.append(f"  And {len(rest)} more, lit by channel {channels}.")


def size_made_for_px(experiment: Experiment, least_px: tuple[int, int]) -> tuple[int, int] | None:
    """Without a rig, the camera's size is guessed from the mask or the arenas' file."""
    path = experiment.mask or experiment.arenas
    if not isinstance(path, Path):
        return None
    if experiment.mask or path.suffix.lower() in PICTURE_ENDINGS:
        height_px, width_px = read_picture(path).shape
        return width_px, height_px
    width_px, height_px = map(max, _extent_px(regions_in(read_table(path))), least_px)
    return width_px, height_px


def report_several(folder: Path) -> Report:
    reports = {path.name: report_result(path) for path in animal_folders(folder)}
    facts = {
        "animals": [{"folder": name, **own.facts} for name, own in reports.items()],
        "can_run_again": (folder / RUN_NAME).is_file(),
    }
    report = Report("result of several animals", facts)
    for name, own in reports.items():
        report.lines += [f"{name}:", *(f"  {line}" for line in own.lines)]
    if facts["can_run_again"]:
        report.lines.append("`pivr run` on this folder runs it again.")
    return report


def _extent_px(regions: Sequence[Region]) -> tuple[int, int]:
    return max(it.left_px + it.width_px for it in regions), max(it.top_px + it.height_px for it in regions)


def _facts(region: Region) -> dict[str, object]:
    return {name: value for name, value in region._asdict().items() if name != "patch"}


def _in_words(region: Region) -> str:
    x, y = region.centre_px
    return f"{'round, ' * region.is_round}{region.width_px}x{region.height_px} px about x {x:g}, y {y:g}"
