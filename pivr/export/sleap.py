"""SLEAP's analysis HDF5, which sleap-io and movement both read."""

from pathlib import Path

import h5py
import numpy as np

from pivr.export.poses import EDGES, PARTS, Poses


def write(poses: Poses, target: Path) -> None:
    seen = ~np.isnan(poses.points_px[:, 0]).all(axis=1)
    scores = np.where(seen, 1.0, np.nan).T
    arrays = {
        "tracks": poses.points_px.transpose(3, 1, 2, 0),
        "point_scores": poses.confidence.T,
        "instance_scores": scores,
        "tracking_scores": scores,
        "track_occupancy": seen.astype(np.uint8),
        "track_names": np.array([name.encode() for name in poses.names]),
        "node_names": np.array(PARTS, "S"),
        "edge_names": np.array(PARTS, "S")[np.array(EDGES)],
        "edge_inds": np.array(EDGES),
        "time_s": poses.times_s,
    }
    with h5py.File(target, "w") as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, compression="gzip")
        file["video_path"] = poses.setting("Frames from") or poses.animals[0].folder.name
