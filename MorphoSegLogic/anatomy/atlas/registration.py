"""Registering a hemisphere to fsaverage on the sphere, from coarse to fine (after Fischl et al. 1999).

The volume warp of the prior says roughly where each part of the cortex belongs, the folds say exactly where, and the
distortion of the white surface says what is allowed. The work is done on icospheres of at most 10,242 vertices,
which is as fine as the average's folds are, and then carried to the white surface's own vertices.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from MorphoSegLogic.anatomy.atlas.folds import Folds, Hemisphere, blurred, folds_of, grid_rings, standardised
from MorphoSegLogic.anatomy.atlas.fsaverage import LEVEL, AverageHemisphere, average_hemisphere
from MorphoSegLogic.meshing import Mesh, spherical_map, vertex_areas
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.sphere_lookup import locate
from MorphoSegLogic.meshing.sphere_warping import best_rotation, subdivided, warped_sphere
from MorphoSegLogic.meshing.spherical_registration import register_sphere
from MorphoSegLogic.spec.parcels import UNKNOWN


class _Scale(NamedTuple):
    """One round: the icosphere's level, the passes of blur, and the weights of what is compared."""

    level: int
    blur: int
    convexity: float
    curvature: float
    position: float


# The volume warp leads at first. It cannot tell one bank of a sulcus from the other, so the folds take over.
_SCALES = (_Scale(3, 16, 0.5, 0.0, 0.5), _Scale(4, 4, 1.0, 0.0, 0.3), _Scale(LEVEL, 0, 1.0, 0.15, 0.1))
_ITERATIONS = 70
_UNIT_MM = 10.0  # A difference of position that counts as much as a standard deviation of the folds.
_DIRECTION_WEIGHT, _WALL_WEIGHT = 1.5, 0.5
_STIFFNESS = 1.3
_SLACK_OFF_CORTEX = 0.5  # The wall and a lesion have no folds to keep, and their area is arbitrary.
_OWN_SHAPE = 0.85  # Of a triangle at rest. The rest is the icosphere's, so that none is a sliver.
# The parahippocampal gyrus hangs on a thin blade of white matter, which the surface often cuts. Its folds then mislead,
# whereas the volume warp is at its best so near the hippocampus.
_MEDIAL_TEMPORAL_WEIGHT, _MEDIAL_TEMPORAL_MM = 8.0, 6.0
# Few vertices lie in the central sulcus, and they must be able to move their whole lobe.
_HOLD_WEIGHT, _HOLD_SLACK_MM = 20.0, 12.0  # The slack is half that sulcus's width on the sphere.


@dataclass(frozen=True)
class Registration:
    """One side on fsaverage.

    Attributes:
        sphere: The white surface's vertices on fsaverage's sphere of radius 100 mm, without folds.
        correlation: That of the sulcal depth with fsaverage's over the cortex, from -1 to 1.
    """

    sphere: Mesh
    correlation: float


def register_hemisphere(hemisphere: Hemisphere, stiffness: float = 1.0) -> Registration:
    """Register one side to fsaverage.

    Args:
        hemisphere: Its white surface must be a sphere.
        stiffness: A factor on the cost of distortion.
    """
    average, grid = average_hemisphere(hemisphere.side), icosphere(LEVEL)
    sphere = spherical_map(hemisphere.white)
    folds = folds_of(hemisphere, sphere)
    own, theirs = _features(folds), _average_features(average)
    slack = _SLACK_OFF_CORTEX ** np.maximum(folds.wall, folds.lesion)

    by_volume = grid.vertices[KDTree(average.central).query(folds.mni)[1]]
    points = icosphere(_SCALES[0].level).vertices @ best_rotation(grid.vertices, by_volume)
    for scale in _SCALES:
        faces = icosphere(scale.level).faces
        start = Mesh(points if scale == _SCALES[0] else subdivided(points, scale.level), faces)
        count = len(start.vertices)  # The vertices of a coarser icosphere come first.
        points = register_sphere(
            start,
            _at_rest(folds, average, start, scale.level),
            blurred(own, scale.blur)[:count],
            _weights(folds, average, scale)[:count],
            grid,
            blurred(theirs, scale.blur),
            stiffness * _STIFFNESS * slack[faces].mean(axis=1),
            _ITERATIONS,
        ).vertices

    registered, sound = warped_sphere(sphere, grid, points), (folds.wall < 0.5) & ~folds.lesion
    reached = folds.places.interpolated(registered.vertices)
    matched = standardised(locate(grid, reached).interpolated(average.convexity), sound)
    return Registration(registered, float((matched * folds.convexity)[sound].sum() / max(sound.sum(), 1)))


def _features(folds: Folds) -> np.ndarray:
    facing, from_central_sulcus = grid_rings().normals(blurred(folds.mni, 1)), np.zeros(len(folds.mni))
    return np.column_stack(
        [folds.convexity, folds.curvature, folds.wall, from_central_sulcus, folds.mni / _UNIT_MM, facing]
    )


def _average_features(average: AverageHemisphere) -> np.ndarray:
    on_sphere, is_cortex = 100 * icosphere(LEVEL).vertices, average.parcels != UNKNOWN
    before, behind = (blurred(average.within(name), 1) > 0 for name in ("precentral", "postcentral"))
    from_central_sulcus = (KDTree(on_sphere[before & behind]).query(on_sphere)[0] - _HOLD_SLACK_MM).clip(0)
    return np.column_stack(
        [
            standardised(average.convexity, is_cortex),
            standardised(average.curvature, is_cortex),
            ~is_cortex,
            from_central_sulcus / _UNIT_MM,
            average.central / _UNIT_MM,
            grid_rings().normals(average.central),
        ]
    )


def _weights(folds: Folds, average: AverageHemisphere, scale: _Scale) -> np.ndarray:
    """A column for each of the features."""
    gyrus = KDTree(average.central[average.within("entorhinal", "parahippocampal")])
    away = gyrus.query(folds.mni, distance_upper_bound=_MEDIAL_TEMPORAL_MM)[0]
    medial_temporal = np.clip(2 - 2 * away / _MEDIAL_TEMPORAL_MM, 0, 1)
    position = scale.position + _MEDIAL_TEMPORAL_WEIGHT * medial_temporal
    cortex = (1 - folds.wall) * ~folds.lesion
    return np.column_stack(
        [
            scale.convexity * cortex,
            scale.curvature * cortex,
            _WALL_WEIGHT * ~folds.lesion,
            _HOLD_WEIGHT * cortex * folds.central_sulcus,
            *3 * [position * cortex],
            *3 * [_DIRECTION_WEIGHT * cortex],
        ]
    )


def _at_rest(folds: Folds, average: AverageHemisphere, start: Mesh, level: int) -> np.ndarray:
    """Each triangle laid flat with its shape on the white surface, and the size that such a one has in fsaverage."""
    grid = icosphere(LEVEL)
    own, even = (
        np.square(np.roll(corners, -1, axis=1) - corners).sum(axis=2)
        for corners in (folds.white[start.faces], icosphere(level).vertices[start.faces])
    )
    # fsaverage's sphere gives some regions more room than others.
    room = locate(grid, start.vertices).interpolated(1 / blurred(average.area / vertex_areas(grid), 4))
    room = room[start.faces].mean(axis=1, keepdims=True)
    ab, bc, ca = ((_OWN_SHAPE * own * even.mean() / own.mean() + (1 - _OWN_SHAPE) * even) * room / room.mean()).T
    flat = np.zeros((len(start.faces), 3, 3))
    flat[:, 1, 0] = np.sqrt(ab)
    flat[:, 2, 0] = (ab + ca - bc) / (2 * flat[:, 1, 0])
    flat[:, 2, 1] = np.sqrt(ca - flat[:, 2, 0] ** 2)
    return flat
