"""Neurodata Without Borders, with the ndx-pose extension."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ndx_pose import PoseEstimation, PoseEstimationSeries, Skeleton, Skeletons
from pynwb import NWBHDF5IO, NWBFile, TimeSeries
from pynwb.file import Subject

from pivr import __version__
from pivr.export.poses import EDGES, PARTS, Poses
from pivr.recording.csv_files import NUMBER_COLUMNS
from pivr.recording.layout import SYNC_KEY
from pivr.recording.result import Result


def write(poses: Poses, target: Path) -> None:
    first = poses.animals[0]
    name = (first.folder if len(poses.animals) == 1 else first.folder.parent).resolve().name
    subject = Subject(
        subject_id=name, description=poses.setting("Model Organism"), genotype=poses.setting("Exp. Group")
    )
    file = NWBFile(f"pivr result {name}", name, poses.start, subject=subject)
    skeleton = Skeleton(name="body", nodes=list(PARTS), edges=np.array(EDGES, np.uint8), subject=subject)
    behaviour = file.create_processing_module("behavior", "Tracked poses")
    behaviour.add(Skeletons(skeletons=[skeleton]))
    for number, animal in enumerate(poses.names):
        ending = f"_{re.sub('[/:]', '_', animal)}" * (len(poses.names) > 1)
        series = [_series(poses, place, number) for place in range(len(PARTS))]
        estimation = PoseEstimation(
            name=f"PoseEstimation{ending}",
            pose_estimation_series=series,
            source_software="pivr",
            source_software_version=__version__,
            skeleton=skeleton,
        )
        behaviour.add(estimation)
        for signal in _signals(poses.animals[number], ending):
            behaviour.add(signal)
        change_s, levels = poses.animals[number].light_changes()
        if np.isfinite(levels).any():
            about = "Channels 1 to 4. Each row holds until the next."
            if sync := poses.animals[number].number(SYNC_KEY):
                about += f" Channel {sync:g} marked trials, and was no light."
            light = TimeSeries(
                name=f"light{ending}", data=levels, unit="percent", timestamps=change_s, description=about
            )
            file.add_stimulus(light)
    with NWBHDF5IO(target, "w") as output:
        output.write(file)


def _signals(animal: Result, ending: str) -> Iterator[TimeSeries]:
    """The columns that a sense or a display added, such as "Height [mm]"."""
    for column, values in animal.columns.items():
        if column not in NUMBER_COLUMNS:
            name, _, unit = column.removesuffix("]").partition(" [")
            name = re.sub("[/:]", "_", name) + ending
            yield TimeSeries(name=name, data=values, unit=unit or "none", timestamps=animal.times_s)


def _series(poses: Poses, place: int, animal: int) -> PoseEstimationSeries:
    px_per_mm = poses.animals[animal].arena.px_per_mm
    return PoseEstimationSeries(
        name=PARTS[place],
        data=poses.points_px[:, :, place, animal],
        unit=poses.unit,
        reference_frame="(0, 0) is the centre of the top left pixel; x runs to the right and y down.",
        timestamps=poses.times_s,
        confidence=poses.confidence[:, place, animal],
        confidence_definition="For head and tail, how sure their order is. 0 where there is no point.",
        comments=f"{px_per_mm:g} pixels to a millimetre" if px_per_mm else "The scale is not known.",
    )
