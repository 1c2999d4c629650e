"""A given number of markers: the deepest basins of an image (Dokládal et al. 2001, 2.2).

The component tree is built by flooding with union-find. Where two basins meet, the shallower one ends, and its depth
is the height of that pass above its floor. Only these branchings are kept, which is the paper's simplified tree.
"""

import numpy as np

from MorphoSegLogic.core.arrays import as_image, as_mask, neighbour_offsets, unpad
from MorphoSegLogic.core.kernels import kernel
from MorphoSegLogic.morphology.connectivity import components


def deepest_basins(image: np.ndarray, count: int, mask: np.ndarray | None = None) -> np.ndarray:
    """Mark the deepest basins of an image (Dokládal et al. 2001, 2.2).

    Each marker is its basin, filled to just below the pass that leads to another of the chosen basins.

    Args:
        image: The 3D image, in which low values are deep.
        count: How many basins to mark, from 1 to 255.
        mask: Where to search; by default everywhere.

    Returns:
        Labels of the image's shape, uint8: 1 for the deepest up to `count`, or fewer if there are fewer basins.

    Raises:
        ValueError: The count is out of range.
    """
    if not 1 <= count <= 255:
        raise ValueError(f"The count of basins must be from 1 to 255, not {count}.")
    image = as_image(image)
    inside = np.pad(np.ones(image.shape, bool) if mask is None else as_mask(mask, image), 1)
    heights = np.pad(image, 1)
    voxels = np.flatnonzero(inside)
    order = voxels[np.argsort(heights.ravel()[voxels], kind="stable")]
    markers = np.zeros(heights.shape, np.uint8)
    if len(order) == 0:
        return unpad(markers)

    ends_at, ends_in = _flood(order, heights.size, neighbour_offsets(heights.shape, 26))
    rising = heights.ravel()[order]
    passes = np.where(ends_at >= 0, rising[ends_at], np.nextafter(rising[-1], np.float32(np.inf)))
    depths = passes - rising
    floors = np.flatnonzero(depths > 0)
    chosen = floors[np.argsort(-depths[floors], kind="stable")[:count]]
    for number, floor in enumerate(chosen, 1):
        brim = passes[[floor, *chosen[ends_in[chosen] == floor]]].min()
        lakes, _ = components(inside & (heights < brim))
        markers[lakes == lakes.ravel()[order[floor]]] = number
    return unpad(markers)


@kernel
def _flood(order: np.ndarray, size: int, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each rank in `order`: the rank at which its basin ends, and the floor of the basin that takes it in."""
    rank = np.full(size, -1, np.int32)
    parent = np.arange(len(order))
    ends_at, ends_in = np.full(len(order), -1), np.full(len(order), -1)
    for now in range(len(order)):
        own = now
        rank[order[now]] = now
        for offset in offsets:
            other = int(rank[order[now] + offset])
            if other < 0:
                continue
            while parent[other] != other:
                parent[other] = parent[parent[other]]
                other = parent[other]
            if other != own:
                own, younger = min(own, other), max(own, other)
                parent[younger], ends_at[younger], ends_in[younger] = own, now, own
    return ends_at, ends_in
