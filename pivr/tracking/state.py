"""What the kernel keeps from frame to frame, and the memory it works in."""

from typing import Any, TypeAlias

import numpy as np

from pivr.tracking.animals import Cues
from pivr.tracking.image_pose import MIDLINE_POINTS

CUE_COUNT = len(Cues._fields)
_MIDLINE = (MIDLINE_POINTS, 2)

STATE = np.dtype(
    [
        # From the preset; animals.py explains them.
        ("top_speed_lengths_s", "f8"),
        ("edge_share", "f8"),
        ("trim_share", "f8"),
        ("backing_lengths", "f8"),
        ("head_sweep", "f8"),
        ("turn_round_s", "f8"),
        ("cue_trust_lengths", "f8"),
        # From its owner.
        ("learns_background", "?"),
        ("member", "i8"),  # its number in a group
        # The animal as it usually looks, learnt while it travels.
        ("polarity", "f8"),  # 1 if brighter than the floor, -1 if darker
        ("usual_length_px", "f8"),
        ("usual_area_px2", "f8"),
        ("usual_contrast", "f8"),
        ("usual_cues", "f8", CUE_COUNT),
        ("cue_variances", "f8", CUE_COUNT),
        ("travelled_lengths", "f8"),
        ("start_x_px", "f8"),
        ("start_y_px", "f8"),
        ("roamed_lengths", "f8"),  # the farthest it has been from its start; above 0 once it has stirred
        ("is_established", "?"),
        ("cues_learnt_lengths", "f8"),
        # The last sighting.
        ("sightings", "i8"),  # since it was last lost
        ("seen_s", "f8"),
        ("x_px", "f8"),
        ("y_px", "f8"),
        ("step_x_px", "f8"),
        ("step_y_px", "f8"),
        ("body_box_px", "i8", 4),  # top, bottom, left, right
        ("contrast", "f8"),
        ("noise", "f8"),
        ("midline_px", "f8", _MIDLINE),  # head first
        ("head_log_odds", "f8"),
        ("posture_midline_px", "f8", _MIDLINE),  # how it lay when its shape last counted as new
        ("unseen_posture", "f8"),  # share of this posture's shape evidence not yet counted
        ("calm_midline_px", "f8", _MIDLINE),  # low-passed, against pixel noise
        ("forward_lengths_s", "f8"),
        ("rest_midline_px", "f8", _MIDLINE),  # how it lay when it last stirred
        ("rest_x_px", "f8"),
        ("rest_y_px", "f8"),
        ("stirred_s", "f8"),  # minus infinity if it never has
        # This frame's search box, in cells of `cell_px` pixels a side, inside a border of one empty cell.
        ("top_px", "i8"),
        ("left_px", "i8"),
        ("rows", "i8"),
        ("columns", "i8"),
        ("cell_px", "i8"),
        ("stride", "i8"),
        ("stride_reciprocal", "i8"),  # in units of 2**-32, rounded up
        ("gain", "f8"),  # frame = gain * background + offset, where there is no animal
        ("offset", "f8"),
        ("threshold", "f8"),
        # This frame's body: the cells `members[first : first + count]`, which carry `label`.
        ("label", "i8"),
        ("first", "i8"),
        ("count", "i8"),
        ("peak", "f8"),
        ("size", "f8"),  # in usual areas
        ("length_px", "f8"),
        ("clutter_cells", "i8"),  # above the threshold, but not the body's
        # Before anything was shed. These teach, or a body once taken too small would stay so.
        ("full_size", "f8"),
        ("full_length_px", "f8"),
        ("new_box_px", "i8", 4),
        ("cut_by_box", "?"),
        ("in_contact", "?"),
        ("new_midline_px", "f8", _MIDLINE),  # either way round
        ("cues", "f8", CUE_COUNT),  # for the first end of `new_midline_px`
        ("nodes", "f8", (MIDLINE_POINTS, 5)),
    ],
    align=True,
)
State: TypeAlias = Any
"""One record of `STATE`."""

PLAIN_CONTRAST_GREY = 30.0
"""Anything fainter may well be dirt or a shadow."""
MAX_BOX_CELLS = 192
"""The search box's longest side. A larger box gets coarser cells, which bounds the time for a frame."""
SCRATCH_CELLS = (MAX_BOX_CELLS + 2) ** 2
MAX_FRAME_SIDE_PX = 16384

# Rows of the scratch memory for real numbers ...
CONTRAST, SPARE, FROM_FIRST_END, FROM_SECOND_END, TOLL = range(5)
# ... and for whole ones.
LABELS, MEMBERS, QUEUE = range(3)

# Labels of cells beside the blobs' own, which count from 1.
TRIMMED = -1
FRINGE = -2
