"""Where a lesion lies relative to the central sulcus."""

import numpy as np
from scipy.spatial import KDTree

_ON_SHEET_MM = 1.0  # The sheet is no more exact, so a voxel this close lies on neither side.
# A lesion lies across the sulcus if its smaller part reaches either of these. A few stray voxels do not count, but
# neither may a large tumour hide a part that matters.
_LEAST_PART_ML, _LEAST_PART_SHARE = 0.1, 0.1
_MINOR_SIDE_SHARE = 0.05  # Less of a lesion beyond the midline is taken for a displaced or misplaced midline.


def lesion_side(left_ml: float, right_ml: float) -> str:
    """Name the side of a lesion.

    Args:
        left_ml: Its volume left of the midline.
        right_ml: Its volume right of the midline.

    Returns:
        "left", "right" or "both".
    """
    if min(left_ml, right_ml) >= _MINOR_SIDE_SHARE * (left_ml + right_ml):
        return "both"
    return "left" if left_ml > right_ml else "right"


def least_distance(lesion: np.ndarray, sulcus: np.ndarray) -> float:
    """Measure the gap between a lesion and a sulcus.

    Args:
        lesion: The centres of the lesion's voxels in RAS mm, shape (n, 3).
        sulcus: Those of the sulcus, shape (m, 3).

    Returns:
        The least distance between two centres, in mm.
    """
    return float(KDTree(lesion).query(sulcus)[0].min())


def position_to_sheet(lesion: np.ndarray, voxel_ml: float, sheet: np.ndarray) -> str:
    """Say on which side of a sulcus a lesion lies.

    The central sulcus runs forward by some 30 mm on its way down, so no one coronal plane will do. Each voxel is
    compared with the part of the sheet that is nearest to it. What lies in the other hemisphere is mirrored first.

    Args:
        lesion: The centres of the lesion's voxels in the head frame (right, forward, up), in mm, shape (n, 3).
        voxel_ml: The volume of one of them.
        sheet: The vertices of the sulcus's sheet in the same frame, shape (m, 3).

    Returns:
        "in front", "behind" or "across".
    """
    lesion, sheet = (np.column_stack([np.abs(points[:, 0]), points[:, 1:]]) for points in (lesion, sheet))
    ahead = lesion[:, 1] - sheet[KDTree(sheet).query(lesion)[1], 1]
    front, behind = np.count_nonzero(ahead > _ON_SHEET_MM), np.count_nonzero(ahead < -_ON_SHEET_MM)
    least_voxels = min(_LEAST_PART_ML / voxel_ml, _LEAST_PART_SHARE * len(lesion))
    if min(front, behind) >= least_voxels or max(front, behind) < least_voxels:
        return "across"
    return "in front" if front > behind else "behind"
