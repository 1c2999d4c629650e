"""The nested masks that every method ends with, and the steps that close the skull whatever the image shows."""

from dataclasses import dataclass, field

import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.anatomy.head.thickness import LEAST_SCALP
from MorphoSegLogic.core.arrays import bounding_box, uncrop
from MorphoSegLogic.morphology.connectivity import BALL

_WIDEST_TUNNEL = 3  # mm of radius. Most tunnels are narrower, and closing them within such a dilation is quick.


@dataclass(frozen=True)
class HeadMasks:
    """Masks on the scan's grid. The first three are nested.

    Attributes:
        cavity: All inside the inner skull. It is a topological ball.
        cranium: All inside the outer skull, also a ball.
        head: All inside the skin.
        assumed: The bone whose outer edge the image does not show.
        skin: Dokládal's skin, a hollow sphere; only from that method.
        shares_from: The share of the inner skull that was found in each of "pd", "t2" and "ct", from 0 to 1.
    """

    cavity: np.ndarray
    cranium: np.ndarray
    head: np.ndarray
    assumed: np.ndarray
    skin: np.ndarray | None = None
    shares_from: dict[str, float] = field(default_factory=dict)

    @property
    def share_from_pd(self) -> float:
        """The share of the inner skull that was found in the PD, from 0 to 1."""
        return self.shares_from.get("pd", 0.0)


def nested(
    scan: HeadScan, cavity: np.ndarray, cranium: np.ndarray, head: np.ndarray, least_bone: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Grow each mask where it does not cover the one inside it, as where the image is cut off or defaced.

    Args:
        scan: The scan on whose grid the masks lie.
        cavity: All inside the inner skull.
        cranium: All inside the outer skull.
        head: All inside the skin.
        least_bone: The thinnest that the skull may be, in mm.

    Returns:
        Cavity and cranium as topological balls, and the head as one piece without cavities. No voxel of the cavity
        touches one outside the cranium, even at a corner.
    """
    cavity = as_ball(scan, cavity)
    cranium = as_ball(scan, cranium | with_layer(scan, cavity, least_bone))
    head = head | with_layer(scan, cranium, LEAST_SCALP)
    box = bounding_box(head)
    return cavity, cranium, uncrop(m.fill_cavities(m.reconstruct(cranium[box], head[box], 6)), box, head.shape)


def with_layer(scan: HeadScan, mask: np.ndarray, mm: float) -> np.ndarray:
    """Dilate a mask of the scan's grid by a layer of `mm`, and by at least all 26 neighbours of each voxel."""
    return m.dilation(mask, _layer_radius(scan, mm), scan.spacing)


def brain_in_csf(scan: HeadScan) -> np.ndarray:
    """Give the mask of the scan's brain with one voxel of CSF over it."""
    return m.dilation(scan.brain, max(scan.spacing), scan.spacing)


def with_csf_over_brain(scan: HeadScan, cavity: np.ndarray, cranium: np.ndarray, least_bone: float) -> np.ndarray:
    """Add the brain to the cavity, and a voxel of CSF over it wherever that leaves enough bone.

    Args:
        scan: The scan on whose grid the masks lie.
        cavity: All inside the inner skull.
        cranium: All inside the outer skull.
        least_bone: The thinnest that the skull may be, in mm.

    Returns:
        The enlarged cavity.
    """
    under_bone = m.erosion(cranium, _layer_radius(scan, least_bone), scan.spacing)
    return cavity | brain_in_csf(scan) & under_bone | scan.brain


def as_ball(scan: HeadScan, mask: np.ndarray) -> np.ndarray:
    """Make a mask of the scan's grid a topological ball, by closing its tunnels and cavities (Dokládal 2001, 3.4)."""
    box = bounding_box(mask)
    if m.topology(mask[box]) == BALL:
        return mask
    snug = m.fill_cavities(m.dilation(mask[box], _WIDEST_TUNNEL, scan.spacing))
    return uncrop(m.close_holes(mask[box], scan.spacing, snug if m.topology(snug) == BALL else None), box, mask.shape)


def assumed_bone(scan: HeadScan, unseen: np.ndarray, cavity: np.ndarray, cranium: np.ndarray) -> np.ndarray:
    """Give the bone, between the masks `cavity` and `cranium`, that lies in the mask `unseen` or beyond the image."""
    return (unseen | ~scan.imaged()) & cranium & ~cavity


def _layer_radius(scan: HeadScan, mm: float) -> float:
    return max(mm - max(scan.spacing) / 2, float(np.linalg.norm(scan.spacing)))
