from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pivr.tracking3d.logbook import OBJECT_COLUMNS
from tests.tracking3d.scenes import darting

ROOT = Path(__file__).parents[2]


def test_the_pages_commands_work_and_give_the_true_path(documented_commands, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("examples").symlink_to(ROOT / "examples")
    for command in documented_commands:
        command.run()
    true_mm = darting(0.6 * np.arange(200) / 50)[:, 0]
    objects = pd.read_csv(next(Path("results").glob("*/objects.csv")))
    errors_mm = np.linalg.norm(objects[["X [mm]", "Y [mm]", "Height [mm]"]] - true_mm[objects.Frame], axis=1)
    assert (len(objects) > 190, np.median(errors_mm) < 0.5) == (True, True)
    [path_mm] = pd.read_csv("report/trials.csv").path_mm
    assert path_mm == pytest.approx(np.linalg.norm(np.diff(true_mm[3:], axis=0), axis=1).sum(), rel=0.05)


def test_a_table_of_objects_is_no_time_course(pivr, tmp_path):
    rows = [f"{frame},{frame / 50},{number},1,2,3,0,0,0,0.5" for frame in range(3) for number in (1, 2)]
    (tmp_path / "objects.csv").write_text("\n".join([",".join(OBJECT_COLUMNS), *rows, ""]))
    status, printed = pivr("check", str(tmp_path / "objects.csv"))
    assert (status, "2 objects in 3 frames" in printed) == (0, True)
