"""From skull and scalp to the labels of a head model in which no voxel inside the skull touches one outside it."""

from dataclasses import dataclass, replace

import numpy as np

from MorphoSegLogic.anatomy.head import wolters_scripts as scripts
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.scalp import dokladal_head, dokladal_skin, wolters_head
from MorphoSegLogic.anatomy.head.skull import wolters_skull
from MorphoSegLogic.anatomy.head.skull_layers import USUAL_LEAST_BONE
from MorphoSegLogic.core.arrays import Box, among, bounding_box, uncrop
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.intensity.filters import gauss, masked_gauss
from MorphoSegLogic.meshing import Mesh, mesh_interior
from MorphoSegLogic.meshing.volume_mesh import Region
from MorphoSegLogic.morphology import (
    border,
    close_holes,
    dilation,
    erosion,
    fill_cavities,
    opening,
    reconstruct,
    topology,
)
from MorphoSegLogic.morphology.connectivity import BALL
from MorphoSegLogic.spec.labels import CORTEX, FLUID, LESION, WHITE, Head

INSIDE = (Head.CSF, Head.GREY, Head.WHITE, Head.LESION)
BONE = (Head.BONE, Head.COMPACT_BONE, Head.SPONGY_BONE)
"""Both from the outside in."""

_LEAST_SCALP = 3.0  # mm


@dataclass(frozen=True)
class Shells:
    """Three nested masks on the scan's grid, the part of the bone that is `assumed`, and what only one method gives."""

    cavity: np.ndarray
    cranium: np.ndarray
    head: np.ndarray
    assumed: np.ndarray
    skin: np.ndarray | None = None
    share_from_pd: float = 0.0


def brain_tissues(tissue_labels: np.ndarray, brain_labels: np.ndarray) -> np.ndarray:
    """White, grey, CSF and lesion: by tissue class, except where the structures, which a user may edit, say which."""
    table = np.zeros(256, np.uint8)
    table[list(WHITE)], table[list(CORTEX)], table[list(FLUID)] = Head.WHITE, Head.GREY, Head.CSF
    table[list(LESION)] = Head.LESION
    stated = table[brain_labels]
    return np.where(stated > 0, stated, tissue_labels)


def wolters_shells(scan: HeadScan, least_bone: float, pd: np.ndarray | None = None) -> Shells:
    head = wolters_head(scan)
    skull = wolters_skull(scan, head, least_bone, pd)
    rays = skull.rays
    cavity, cranium = (_interior(scan, rays.mesh(radii)) for radii in (skull.inner, skull.outer))
    head &= _interior(scan, rays.mesh(skull.farthest_skin))
    cavity |= _brain_in_csf(scan) & erosion(cranium, _thinnest(scan, least_bone), scan.spacing) | scan.brain
    cavity, cranium, head = _nested(scan, cavity, cranium, head, least_bone)
    unseen = _interior(scan, rays.mesh(np.where(skull.seen, skull.inner - 4, skull.outer + 4)))
    return Shells(cavity, cranium, head, _assumed(scan, unseen, cavity, cranium), None, float(skull.from_pd.mean()))


def scripted_shells(scan: HeadScan, least_bone: float, pd: np.ndarray | None = None) -> Shells:
    """Wolters' scripts one after the other, on masks."""
    t1, spacing = scripts.classified_t1(scan), scan.spacing
    head = scripts.head_script(t1, scan.brain, spacing)
    cavity = scripts.inner_skull_in_t1(t1, scripts.eiss_script(t1, scan.brain, spacing), spacing)
    share_from_pd = 0.0
    if pd is not None and scan.shows_bright_csf(pd):
        cavity, from_pd = scripts.iss_script(pd, cavity, spacing)
        share_from_pd = float(from_pd[border(cavity)].mean())
    cranium = scripts.oss_script(t1, cavity | scan.brain, head, spacing)
    cavity, cranium, head = _nested(
        scan, cavity | _brain_in_csf(scan), cranium, head, max(least_bone, USUAL_LEAST_BONE)
    )
    # The outer edge is seen where soft tissue lies on it.
    on_skull = dilation(cranium, _thinnest(scan, _LEAST_SCALP), spacing) & ~cranium
    unseen = masked_gauss(t1.image > t1.edge, on_skull, 5, spacing) < 0.25
    return Shells(cavity, cranium, head, _assumed(scan, unseen, cavity, cranium), None, share_from_pd)


def dokladal_shells(scan: HeadScan, least_bone: float) -> Shells:
    """Dokládal et al. (2001, 3.4): the dark voxels near the brain, with their holes closed."""
    head = dokladal_head(scan)
    encephalon = _as_ball(scan, scan.tissues > 0)
    cortex = scan.t1.data[scan.tissues == Head.GREY]
    near = _as_ball(scan, dilation(encephalon, 25, scan.spacing))
    under_skin = erosion(head, 4, scan.spacing)  # The rim of the skin is dark too, being mixed with air.
    dark = (scan.t1.data < cortex.mean() - cortex.std()) & near & under_skin & ~encephalon
    dark = opening(dark, max(scan.spacing), scan.spacing)  # Without the fasciae of the scalp.
    dark = reconstruct(dilation(encephalon, 3, scan.spacing) & dark, dark)
    bone = close_holes(dark, scan.spacing, near & ~encephalon)
    cavity = encephalon | _brain_in_csf(scan)
    cavity, cranium, head = _nested(scan, cavity, bone | cavity, head, max(least_bone, USUAL_LEAST_BONE))
    head = _as_ball(scan, head)
    return Shells(cavity, cranium, head, _assumed(scan, ~dark, cavity, cranium), dokladal_skin(scan, head, cranium))


def head_labels(scan: HeadScan, shells: Shells, compartments: int) -> np.ndarray:
    labels = shells.head * np.uint8(Head.SCALP)
    labels[shells.cranium] = Head.COMPACT_BONE if compartments == 6 else Head.BONE
    labels[shells.cavity] = Head.GREY if compartments == 3 else Head.CSF
    if compartments > 3:
        np.copyto(labels, scan.tissues, where=shells.cavity & (scan.tissues > 0))
    if compartments == 6:
        labels[_spongy_bone(scan, shells)] = Head.SPONGY_BONE
    return labels


def least_grid(scan: HeadScan, labels: np.ndarray) -> Box:
    """The image's own grid, extended only as far as the labels need."""
    sides = zip(scan.original, bounding_box(labels > 0), strict=True)
    x, y, z = (slice(min(own.start, needed.start), max(own.stop, needed.stop)) for own, needed in sides)
    return x, y, z


def leaks(labels: Volume) -> int:
    """The voxels inside the skull that share a face, an edge or a corner with scalp or air."""
    inside = np.pad(among(labels.data, INSIDE), 1)
    outside = ~inside & ~np.pad(among(labels.data, BONE), 1)
    box = bounding_box(inside, 1)
    return int(np.count_nonzero(inside[box] & dilation(outside[box], np.sqrt(3))))


def nested_regions(present: list[int]) -> list[Region]:
    """How a mesher cuts the labels that a head has out of one another."""
    bone, inside = ([int(label) for label in group if label in present] for group in (BONE, INSIDE))
    regions = [
        Region(int(Head.SCALP), 0, (int(Head.SCALP), *bone, *inside)),
        Region(bone[0], int(Head.SCALP), (*bone, *inside), sealed=True),
        Region(inside[0], bone[0], tuple(inside), sealed=True),
        *(Region(group[n], group[n - 1], tuple(group[n:])) for group in (bone, inside) for n in range(1, len(group))),
    ]
    # A lesion may lie in any tissue, and a small one in the CSF would be smoothed away with the layers around it.
    return [replace(region, across=tuple(inside)) if region.label == Head.LESION else region for region in regions]


def _nested(
    scan: HeadScan, cavity: np.ndarray, cranium: np.ndarray, head: np.ndarray, least_bone: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each mask grown where it does not cover the one inside it, as where the image is cut off or defaced."""
    cavity = _as_ball(scan, cavity)
    cranium = _as_ball(scan, cranium | dilation(cavity, _thinnest(scan, least_bone), scan.spacing))
    head = head | dilation(cranium, _thinnest(scan, _LEAST_SCALP), scan.spacing)
    box = bounding_box(head)
    return cavity, cranium, uncrop(fill_cavities(reconstruct(cranium[box], head[box], 6)), box, head.shape)


def _thinnest(scan: HeadScan, mm: float) -> float:
    """The radius that dilates a mask by a layer of `mm`, and by at least all the neighbours of each voxel."""
    return max(mm - max(scan.spacing) / 2, float(np.linalg.norm(scan.spacing)))


def _brain_in_csf(scan: HeadScan) -> np.ndarray:
    return dilation(scan.brain, max(scan.spacing), scan.spacing)


def _as_ball(scan: HeadScan, mask: np.ndarray) -> np.ndarray:
    box = bounding_box(mask)
    if topology(mask[box]) == BALL:
        return mask
    snug = fill_cavities(dilation(mask[box], 3, scan.spacing))  # Far less to thin than the whole box.
    return uncrop(close_holes(mask[box], scan.spacing, snug if topology(snug) == BALL else None), box, mask.shape)


def _assumed(scan: HeadScan, unseen: np.ndarray, cavity: np.ndarray, cranium: np.ndarray) -> np.ndarray:
    return (unseen | ~scan.imaged()) & cranium & ~cavity


def _spongy_bone(scan: HeadScan, shells: Shells) -> np.ndarray:
    """Marrow lies between two tables of compact bone, and is brighter than they are in a T1."""
    box = bounding_box(shells.cranium, 2)
    bone, t1 = (shells.cranium & ~shells.cavity)[box], scan.t1.data[box]
    core, compact = erosion(bone, 1.5 * max(scan.spacing), scan.spacing), np.percentile(t1[bone], 20)
    marrow = core & ~shells.assumed[box] & (t1 > compact + 0.18 * (scan.grey - compact))
    return uncrop(core & (gauss(marrow, 1.0, scan.spacing) > 0.45), box, shells.cranium.shape)


def _interior(scan: HeadScan, mesh: Mesh) -> np.ndarray:
    vertices = transform_points(np.linalg.inv(scan.t1.affine), mesh.vertices)
    first = np.maximum(vertices.min(axis=0), 0).astype(int)
    after = np.minimum(vertices.max(axis=0) + 1, scan.brain.shape).astype(int)
    x, y, z = map(slice, first, after)
    inside = mesh_interior(Mesh((vertices - first) * scan.spacing, mesh.faces), tuple(after - first), scan.spacing)
    return uncrop(inside, (x, y, z), scan.brain.shape)
