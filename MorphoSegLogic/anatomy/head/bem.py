"""Inner skull, outer skull and scalp as nested surfaces for the boundary element method.

All three lie on the same rays, so they cannot cross, whichever of their vertices a solver keeps when it decimates them.
"""

from collections.abc import Sequence

import numpy as np

from MorphoSegLogic.anatomy.head.head_scan import middle_of, outline
from MorphoSegLogic.anatomy.head.recipe import BONE, INSIDE
from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.meshing import Mesh, joined
from MorphoSegLogic.meshing.gaps import gaps
from MorphoSegLogic.meshing.rays import Rays

_FINEST = 5
_OVER_CORTEX = 0.5  # mm
_DEEPEST_NECK = 50.0  # mm beyond the skull, which leaves the nose but not the shoulders.


def bem_surfaces(labels: Volume, axes: np.ndarray, level: int, gap: float, cortex: Sequence[Mesh] = ()) -> list[Mesh]:
    """From the inside out, at least `gap` mm apart, and around the meshes `cortex`. `axes` are those of the head."""
    cavity = labels.holding(among(labels.data, INSIDE))
    frame = np.eye(4)
    frame[:3, :3], frame[:3, 3] = axes, middle_of(cavity)
    fine, rays = Rays(frame, _FINEST), Rays(frame, level)
    inner = outline(cavity, fine, 10.0, 120)
    outer = outline(labels.holding(among(labels.data, INSIDE + BONE)), fine, inner - 2, 45)
    scalp = outline(labels.holding(labels.data > 0), fine, outer - 2, _DEEPEST_NECK)
    passes = 2 ** (_FINEST - level)  # Takes out the voxels' steps, and what the coarser rays would alias.
    inner, outer, scalp = (fine.smoothed(radii, passes)[: len(rays)] for radii in (inner, outer, scalp))

    if cortex:
        inner = rays.enclosing(inner, joined(cortex), _OVER_CORTEX)
    outer = _kept_apart(rays, inner, outer, gap)
    return [rays.mesh(radii) for radii in (inner, outer, _kept_apart(rays, outer, scalp, gap))]


def _kept_apart(rays: Rays, inner: np.ndarray, outer: np.ndarray, gap: float) -> np.ndarray:
    """`outer`, raised until it is `gap` from `inner`. Each round raises it by 0.1 mm or more, so this ends."""
    gap += 0.01  # For the rounding of the file.
    outer = np.maximum(outer, inner + gap * rays.slant(inner))
    faces = rays.sphere.faces
    while len(faces):
        lacking = gap - gaps(Mesh(rays.points(outer), faces), rays.mesh(inner), gap)
        rise = np.zeros(len(rays))
        np.maximum.at(rise, faces[lacking > 0], lacking[lacking > 0, None] + 0.1)
        outer = outer + rise
        faces = rays.sphere.faces[(rise[rays.sphere.faces] > 0).any(axis=1)]
    return outer
