"""The one reader of users' .npy files."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pivr.errors import as_damage


def map_array(path: Path) -> NDArray[Any]:
    """Mapped and not loaded, so that any size is safe. Pickled objects are refused."""
    problem = f"{path} is damaged, cut off or no array of plain numbers"
    with as_damage(problem, "Copy it again, or save it with numpy.save."):
        return np.asarray(np.lib.format.open_memmap(path, mode="r"))
