"""The outside of the cortex: the white mesh, carried outward until it meets CSF or the facing bank.

The vertices follow the gradient of a front's arrival time from the white level set. The front is slow in CSF, so
the fronts of two banks meet in the darkest layer between them, or in the middle if partial volume has left none.
There the gradient dies. That takes the surface down into closed sulci, and stops it before it reaches the far bank.
"""

from functools import partial

import numpy as np

from MorphoSegLogic.anatomy.cortex.hemisphere_image import CSF, GREY, HemisphereImage
from MorphoSegLogic.core.arrays import Spacing, as_image
from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.deformable.level_sets import arrival_time
from MorphoSegLogic.deformable.parametric import evolve_mesh
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.sampling import sample
from MorphoSegLogic.deformable.vectors import along, dot, minus, row, store, times
from MorphoSegLogic.intensity.filters import gauss, gradient
from MorphoSegLogic.intensity.resampling import trilinear, trilinear_vector
from MorphoSegLogic.meshing.measures import patches

_SLOWNESS_OF_CSF = 6.0
_FLOW_WIDTH_MM = 0.7
_DEAD_FLOW = 0.17
_STEP_MM = 0.4
_BANK_REPULSION = 0.07  # Of a step. It leaves a narrow gap between banks that touch.
_RISE_THAT_STOPS = 0.1  # Of tone, within the look ahead.
_LOOK_AHEAD_MM = 0.6


def cortical_mobility(image: HemisphereImage, white: np.ndarray, rings: Rings) -> np.ndarray:
    """0 where no cortex covers the white surface, on the medial wall and on a lesion; 1 a few edges from there."""
    spacing, normals = image.spacing, rings.normals(white)
    uncovered = (1 - sample(image.cortex, spacing, white, normals, 1.0)) * sample(image.near_core, spacing, white)
    on_core = sample(image.core, spacing, white, normals, -0.5)
    bare = rings.averaged(np.maximum(uncovered, on_core), passes=6, weight=1) > 0.5
    numbers = patches(rings, ~bare)
    wall = bare | (numbers != np.bincount(numbers).argmax())
    numbers = patches(rings, wall)
    cortex = ~wall | (numbers != np.bincount(numbers, wall).argmax())
    if image.lesion.any():
        cortex &= sample(image.lesion, spacing, white) + sample(image.lesion, spacing, white, normals, -1.0) == 0
    return cortex * rings.averaged(cortex, passes=3, weight=1) ** 2


def outward_flow(image: HemisphereImage, level_set: np.ndarray, greatest_thickness: float) -> np.ndarray:
    """Vectors (3, ...) that lead away from the white surface: of length 1, but shorter where fronts meet."""
    spacing = image.spacing
    slowness = 1 + (_SLOWNESS_OF_CSF - 1) * np.clip(GREY - image.tone.data, 0, 1)
    time = gauss(arrival_time(level_set, slowness, spacing, greatest_thickness + 2), _FLOW_WIDTH_MM, spacing)
    return gradient(time, spacing) / gauss(slowness, _FLOW_WIDTH_MM, spacing)


def pial_vertices(
    image: HemisphereImage,
    flow: np.ndarray,
    white: np.ndarray,
    rings: Rings,
    mobility: np.ndarray,
    greatest_thickness: float,
) -> np.ndarray:
    tone, spacing, limit = as_image(image.tone.data), image.spacing, float(greatest_thickness)

    def force(points: np.ndarray, normals: np.ndarray, level: float | np.ndarray) -> np.ndarray:
        steps, levels = np.empty_like(points), np.broadcast_to(level, len(points)).copy()
        over_slabs(_steps, len(points), tone, flow, spacing, white, points, normals, levels, limit, steps)
        return steps

    evolve = partial(evolve_mesh, rings=rings, tension=0.1, evenness=0.7, mobility=mobility)
    rough = evolve(
        white, force=partial(force, level=(CSF + GREY) / 2), steps=round(greatest_thickness / _STEP_MM + 0.6)
    )
    return evolve(rough, force=partial(force, level=_edge_level(image, rough, rings)), steps=6)


def _edge_level(image: HemisphereImage, pial: np.ndarray, rings: Rings) -> np.ndarray:
    """The tone of the edge at each vertex: about halfway from the cortex beneath it to the darkest beyond it."""
    normals = rings.normals(pial)
    inner, *beyond = (sample(image.tone.data, image.spacing, pial, normals, mm) for mm in (-1.0, 0.0, 0.5, 1.0))
    halfway = (inner.clip(GREY - 0.5, GREY + 0.5) + np.min(beyond, axis=0).clip(CSF - 0.3, GREY)) / 2
    # In a narrow sulcus the darkest is not pure CSF, so the true edge lies further down the slope.
    return 0.8 * rings.averaged(halfway, passes=4, weight=1) + 0.16 * CSF


@kernel
def _steps(
    start: int,
    stop: int,
    tone: np.ndarray,
    flow: np.ndarray,
    spacing: Spacing,
    white: np.ndarray,
    points: np.ndarray,
    normals: np.ndarray,
    levels: np.ndarray,
    greatest_thickness: float,
    out: np.ndarray,
) -> None:
    scale = (1 / spacing[0], 1 / spacing[1], 1 / spacing[2])
    for i in range(start, stop):
        point, normal = row(points, i), row(normals, i)
        index, way = times(point, scale), minus(point, row(white, i))
        direction, here = trilinear_vector(flow, *index), trilinear(tone, *index)
        ahead = trilinear(tone, *times(along(point, normal, _LOOK_AHEAD_MM), scale))
        strength, gone = np.sqrt(dot(direction, direction)) + 1e-6, np.sqrt(dot(way, way))
        free = min(max(1.5 * (strength - _DEAD_FLOW), 0.0), 1.0)
        drive = min(2 * (here - levels[i]), 2 * (greatest_thickness - gone), free)
        # Where the image brightens again, dura, fat or a vessel begins.
        drive = min(drive, max(1 - (ahead - here) / _RISE_THAT_STOPS, 0.0))
        # The first millimetre is along the normal: in a thin gyrus the flows of its two sides cancel.
        lift = min(max(1.5 * (1 - gone), 0.0), 1.0)
        step = along((0.0, 0.0, 0.0), direction, _STEP_MM * (1 - lift) * max(drive, -1.0) / strength)
        store(out, i, along(step, normal, _STEP_MM * (lift - (1 - lift) * _BANK_REPULSION * (1 - free))))
