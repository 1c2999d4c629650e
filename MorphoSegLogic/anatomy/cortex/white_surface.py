"""The boundary between white and grey matter, as a sphere."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

from MorphoSegLogic.anatomy.cortex.hemisphere_image import CSF, GREY, WHITE, HemisphereImage
from MorphoSegLogic.core.arrays import Spacing
from MorphoSegLogic.deformable.ball import topological_ball
from MorphoSegLogic.deformable.level_sets import evolve_level_set
from MorphoSegLogic.deformable.parametric import evolve_mesh
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.deformable.sampling import sample
from MorphoSegLogic.deformable.vectors import dots
from MorphoSegLogic.intensity.filters import gauss, masked_gauss
from MorphoSegLogic.meshing import Mesh, isosurface, mesh_interior
from MorphoSegLogic.meshing.measures import flatness
from MorphoSegLogic.morphology import (
    BALL,
    dilation,
    distance,
    largest_component,
    signed_distance,
    thicken,
    thin,
    topology,
)
from MorphoSegLogic.spec.errors import InputError

# The less the image tells grey from white matter, the more is left to what is known of the cortex.
_CONTRASTS, _THINNEST_CORTEX_MM = (0.3, 0.7), (2.0, 1.5)
_OVERRULED = 0.1  # Of tone. It moves the white surface by about 0.2 mm, which is its precision.
_LEVEL_WIDTH_MM = 5.0
_SHARPENING = 0.5
_MOST_MEDIAN_PASSES = 3
_STUMP_MM = 2.5  # One cortex: so far are the thin ends of a cut bridge taken back.
# The share of white matter around a voxel, under a Gaussian of 1 mm. A sheet of 1 mm has 0.4, and a gap of 1 mm 0.6.
_SHEET_SHARE, _PIT_SHARE = 0.35, 0.6
_PLEAT_COSINE = 0.3  # A triangle turned by over 70° from its vertex's normal; the sharpest gyri turn less.
_PLEAT_ROUNDS, _PLEAT_PASSES = 4, 5


@dataclass(frozen=True)
class WhiteMatter:
    """`voxel_surface` cannot cross itself or the other side's; `vertices` are where its vertices belong.

    `darkening` is what the least thickness of the cortex has taken off the tone of each voxel.
    """

    level_set: np.ndarray
    voxel_surface: Mesh
    rings: Rings
    vertices: np.ndarray
    darkening: np.ndarray

    def rests_on_bound(self, points: np.ndarray, spacing: Spacing) -> np.ndarray:
        """For points (n, 3) of the white surface, whether the image alone would have put them further out."""
        return sample(self.darkening, spacing, points) > _OVERRULED


def white_by_level_set(image: HemisphereImage) -> WhiteMatter:
    tone = _under_cortex(image)
    evidence, darkening = _evidence(image, tone), image.tone.data - tone
    ball = _with_room_for_cortex(image, topological_ball(evidence, image.territory), evidence)
    # The image must not undo what topology has decided, or the two sides of a cut or a plug would close up again.
    cut, filled = ~ball & (evidence > 0) & image.territory, ball & (evidence <= 0)
    evidence[cut], tone[cut] = -0.5, np.minimum(tone[cut], GREY + 0.2)
    evidence[filled], tone[filled] = 0.5, np.maximum(tone[filled], WHITE - 0.3)
    phi = evolve_level_set(ball, evidence, image.spacing, reach=2.0, allowed=image.territory)
    surface = isosurface(phi < 0, image.spacing, -phi)
    rings = Rings.of(surface.faces, len(surface.vertices))
    vertices = _settled_on_edge(tone, image.spacing, surface.vertices, rings, reach=0.7, rounds=2)
    return WhiteMatter(phi, _at_midpoints(surface, image.spacing), rings, vertices, darkening)


def white_by_median_filter(image: HemisphereImage) -> WhiteMatter:
    """Xu's start (section 2). The filter eats thin gyri and need not end in a ball, so it is cut short and finished."""
    tone = _under_cortex(image)
    white = (_evidence(image, tone) > 0) & image.territory
    for _ in range(_MOST_MEDIAN_PASSES):
        if topology(largest_component(white)) == BALL:
            break
        filtered = (ndimage.uniform_filter(white.astype(np.float32), 3) > 0.5) & image.territory
        white = filtered if filtered.any() else white
    surface = isosurface(topological_ball(np.where(white, 1, -1), image.territory), image.spacing)
    rings = Rings.of(surface.faces, len(surface.vertices))
    vertices = _settled_on_edge(tone, image.spacing, surface.vertices, rings, reach=3.0, rounds=5)
    inside = mesh_interior(Mesh(vertices, surface.faces), white.shape, image.spacing)
    return WhiteMatter(signed_distance(inside, image.spacing, 3.0), surface, rings, vertices, image.tone.data - tone)


def _under_cortex(image: HemisphereImage) -> np.ndarray:
    """The tone, darkened too close to CSF for white matter: there brightness is a vessel or myelinated cortex."""
    tone = image.tone.data
    fluid = (tone < (CSF + GREY) / 2) & ~image.near_core
    depth = distance(fluid, image.spacing, 4.5) - min(image.spacing) / 2
    thinnest = float(np.interp(image.contrast, _CONTRASTS, _THINNEST_CORTEX_MM))
    return np.where(image.lesion, tone, np.minimum(tone, gauss(0.5 + (depth - thinnest) / 2, 0.6, image.spacing)))


def _evidence(image: HemisphereImage, tone: np.ndarray) -> np.ndarray:
    """The lecture's speed, twice the white membership less one, from the levels of grey and white matter nearby."""
    spacing, bright = image.spacing, tone > (GREY + WHITE) / 2
    away = np.where(bright, distance(~bright, spacing, 3.0), distance(bright, spacing, 3.0))
    pure = (away > 1.1 * min(spacing)) & (away < 2.4)
    grey = masked_gauss(tone - GREY, pure & ~bright & image.cortex & (tone > -0.3), _LEVEL_WIDTH_MM, spacing) + GREY
    white = masked_gauss(tone - WHITE, pure & bright, _LEVEL_WIDTH_MM, spacing) + WHITE
    # Partial volume dims the thin blades of the gyri. Sharpening gives them back.
    membership = np.clip(tone, GREY, WHITE)
    sharp = tone + _SHARPENING * (membership - gauss(membership, 1.0, spacing))
    evidence = _without_strands(np.clip(2 * sharp - grey - white, -1, 1), spacing)
    evidence[image.lesion] = 1

    candidates = (evidence > 0) & image.territory
    if not candidates.any():
        raise InputError(
            "One hemisphere has no white matter that is bright and lies under cortex, so no surface can be built. "
            "Check that the scan is T1-weighted, and correct brain_labels.nii.gz."
        )
    # What hangs on by only an edge or a corner is a vessel or noise.
    evidence[candidates & ~largest_component(candidates, 6)] = -0.1
    return evidence


def _without_strands(evidence: np.ndarray, spacing: Spacing) -> np.ndarray:
    """Vessels are bright strands in the cortex and dark channels in white matter. Gyri and sulci are sheets.

    Under a Gaussian of 1 mm, a sheet of 1 mm fills 0.4 of its surroundings and a strand 0.16.
    """
    for _ in range(2):
        around = gauss(evidence > 0, 1.0, spacing)
        np.maximum(evidence, 0.2, out=evidence, where=around > 0.66)
        np.minimum(evidence, -0.2, out=evidence, where=around < 0.26)
    return evidence


def _with_room_for_cortex(image: HemisphereImage, ball: np.ndarray, evidence: np.ndarray) -> np.ndarray:
    """`ball` without what no cortex could cover: pits are filled, cuts widened and dangling strands taken off."""
    around, cuts = gauss(ball, 1.0, image.spacing), (evidence > 0) & image.territory & ~ball
    stumps = dilation(cuts, _STUMP_MM, image.spacing) & (around < 0.5) & ~image.lesion
    sheets = dilation(largest_component(ball & (around > _SHEET_SHARE), 6), 1)
    strands = ~(sheets | image.lesion)
    return thin(thicken(ball, (around > _PIT_SHARE) & image.territory & ~cuts), stumps | strands)


def _at_midpoints(surface: Mesh, spacing: Spacing) -> Mesh:
    indices = surface.vertices / spacing
    return Mesh((np.floor(indices + 0.01) + np.ceil(indices - 0.01)) / 2 * spacing, surface.faces)


def _settled_on_edge(
    tone: np.ndarray, spacing: Spacing, vertices: np.ndarray, rings: Rings, reach: float, rounds: int
) -> np.ndarray:
    """The mesh evened out, and moved up to `reach` mm to halfway between the tones 1 mm inside and outside it."""
    start = vertices = evolve_mesh(vertices, rings, lambda points, _: np.zeros(len(points)), 3, evenness=0.5)

    def force(points: np.ndarray, normals: np.ndarray, level: np.ndarray) -> np.ndarray:
        gone = dots(points - start, normals)
        return np.clip((sample(tone, spacing, points) - level).clip(-0.4, 0.4) / 2, -reach - gone, reach - gone)

    for _ in range(rounds):
        normals = rings.normals(vertices)
        inner = sample(tone, spacing, vertices, normals, -1.0).clip(WHITE - 0.7, WHITE + 0.3)
        outer = sample(tone, spacing, vertices, normals, 1.0).clip(GREY - 0.3, GREY + 0.7)
        level = rings.averaged((inner + outer) / 2, passes=4, weight=1)
        vertices = evolve_mesh(vertices, rings, partial(force, level=level), 4, tension=0.08, evenness=0.5)
    return _without_pleats(vertices, rings)


def _without_pleats(vertices: np.ndarray, rings: Rings) -> np.ndarray:
    """The mesh smoothed where a thin spike has crumpled. No cortex can be lifted off a pleat without crossing it."""
    suspects = np.arange(len(vertices))
    for _ in range(_PLEAT_ROUNDS):
        pleats = suspects[flatness(vertices, rings, suspects) < _PLEAT_COSINE]
        if not len(pleats):
            break
        near = np.union1d(pleats, rings.around(pleats))
        for _ in range(_PLEAT_PASSES):
            vertices[near] = rings.evened(vertices, near)
        suspects = np.unique(rings.around(near))
    return vertices
