"""The midsagittal plane, by the head's own symmetry, and the two commissures, by their look in the template."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares, minimize
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss
from MorphoSegLogic.intensity.resampling import interpolate, resample

NAMES = ("AC", "PC", "MSP")
_MSP_ABOVE_MM = 50.0  # Over the middle of AC and PC.
# The slab in which the head is compared with its mirror image, in mm of the head frame, and the points on its right.
_SLAB_FIRST, _SLAB_SHAPE = (-24.0, -60.0, -35.0), (49, 101, 91)
_MIRRORED = np.s_[1:13:2, -55:36:2.5, -30:51:2.5]
_MOST_CORRECTION = 6  # mm and degrees by which the plane may differ from the prior's.
_SEARCH_MM = 4.0  # Around the prior's commissure, within the plane.
_OFF_PLANE_MM = 2.5
_PATCH_MM = (3.0, 3.5, 3.5)  # The widths of the window in which a commissure is compared with the template's.


def find_landmarks(t1: Volume, alignment: Alignment) -> tuple[dict[str, np.ndarray], float]:
    """Find AC, PC and a third point of the midsagittal plane. In Zuo's paper (4.2) an operator gives them.

    Args:
        t1: The scan on the working grid.
        alignment: The stiff fit of the prior.

    Returns:
        The points (3,) in world mm by the `NAMES`, and the lesser of the commissures' correlations with the template.
    """
    prior = load_prior()
    frame = _midsagittal_frame(t1, alignment)
    (ac, ac_fit), (pc, pc_fit) = (_commissure(t1, alignment, frame, point) for point in (prior.ac, prior.pc))
    up = np.cross(frame[0, :3], ac - pc)
    return {"AC": ac, "PC": pc, "MSP": (ac + pc) / 2 + _MSP_ABOVE_MM * up / np.linalg.norm(up)}, min(ac_fit, pc_fit)


def acpc_frame(points: Mapping[str, np.ndarray], head_frame: np.ndarray | None = None) -> np.ndarray:
    """Build AC-PC space: AC at the origin, PC behind it, and MSP in the plane x = 0.

    Args:
        points: AC, PC and MSP by name, in world mm.
        head_frame: A matrix (4, 4) from the world to right, front and up. With it to say which side is right, MSP may
            lie above or below the line; without, it must lie above.

    Returns:
        The rigid matrix (4, 4) from world mm to AC-PC mm.
    """
    front = points["AC"] - points["PC"]
    right = np.cross(front, points["MSP"] - points["PC"])
    if head_frame is not None:
        right *= np.sign(right @ head_frame[0, :3])
    frame = np.eye(4)
    frame[:3, :3] = [axis / np.linalg.norm(axis) for axis in (right, front, np.cross(right, front))]
    frame[:3, 3] = -frame[:3, :3] @ points["AC"]
    return frame


def reformatted(image: Volume, to_world: np.ndarray, first: tuple[float, ...], shape: tuple[int, ...]) -> Volume:
    """Resample an image at 1 mm along the axes of another frame.

    Args:
        image: The image to read.
        to_world: The rigid matrix (4, 4) from that frame to the world.
        first: Where the first voxel lies, in mm of that frame.
        shape: The number of voxels along each of its axes.

    Returns:
        The new image, in the same world.
    """
    affine = to_world.copy()
    affine[:3, 3] = transform_points(to_world, np.array(first))
    return Volume(resample(image.data, np.linalg.inv(image.affine) @ affine, shape), affine)


def _midsagittal_frame(t1: Volume, alignment: Alignment) -> np.ndarray:
    """The head frame, turned and shifted until the brain near its middle best matches its mirror image.

    The poles are left out: the brain's torque bends the fissure there.
    """
    slab = reformatted(t1, np.linalg.inv(alignment.head_frame), _SLAB_FIRST, _SLAB_SHAPE)
    image = gauss(slab.data / np.quantile(slab.data, 0.9), 1.0)
    half = np.mgrid[_MIRRORED].reshape(3, -1).T

    def moved(change: np.ndarray) -> np.ndarray:
        matrix = np.eye(4)
        matrix[:3, :3] = Rotation.from_euler("yz", change[1:], degrees=True).as_matrix()
        matrix[0, 3] = change[0]
        return matrix

    def asymmetry(change: np.ndarray) -> np.ndarray:
        right, left = (
            interpolate(image, transform_points(moved(change), half * [side, 1, 1]) - _SLAB_FIRST) for side in (1, -1)
        )
        return (right - left).astype(float)

    def slopes(change: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [(asymmetry(change + step) - asymmetry(change - step)) / 0.4 for step in 0.2 * np.eye(3)]
        )

    found = least_squares(
        asymmetry,
        np.zeros(3),
        slopes,
        bounds=(-_MOST_CORRECTION, _MOST_CORRECTION),
        loss="soft_l1",
        f_scale=0.1,
        ftol=1e-5,
        max_nfev=20,
    )
    return np.linalg.inv(moved(found.x)) @ alignment.head_frame


def _commissure(t1: Volume, alignment: Alignment, frame: np.ndarray, in_mni: np.ndarray) -> tuple[np.ndarray, float]:
    steps = np.mgrid[-6:7, -7:8, -7:8].reshape(3, -1).T.astype(float)
    weights = np.exp(-0.5 * ((steps / _PATCH_MM) ** 2).sum(axis=1))
    weights /= weights.sum()
    template = load_prior().t1
    pattern = interpolate(template.data, transform_points(np.linalg.inv(template.affine), in_mni + steps))
    pattern = pattern - weights @ pattern
    steps /= np.cbrt(np.linalg.det(alignment.to_mni[:3, :3]))

    expected = transform_points(frame, alignment.points_from_mni(in_mni)) * [0, 1, 1]
    near = gauss(reformatted(t1, np.linalg.inv(frame), tuple(expected - 15), (31, 31, 31)).data, 0.5)

    def correlation(shifts: np.ndarray) -> np.ndarray:
        found = interpolate(near, 15 + shifts[..., None, :] + steps)
        found = found - (found @ weights)[..., None]
        return found @ (weights * pattern) / np.sqrt((found**2 @ weights) * (pattern**2 @ weights) + 1e-30)

    reach = np.arange(-_SEARCH_MM, _SEARCH_MM + 1)
    shifts = np.stack(np.meshgrid([-1.0, 0.0, 1.0], reach, reach), axis=-1).reshape(-1, 3)
    start = shifts[correlation(shifts).argmax()]
    options = {"initial_simplex": start + np.vstack([np.zeros(3), 0.5 * np.eye(3)]), "xatol": 0.02}
    bounds = [(-_OFF_PLANE_MM, _OFF_PLANE_MM), *[(-_SEARCH_MM - 1, _SEARCH_MM + 1)] * 2]
    best = minimize(lambda shift: -correlation(shift), start, method="Nelder-Mead", bounds=bounds, options=options)
    return transform_points(np.linalg.inv(frame), expected + best.x), float(-best.fun)
