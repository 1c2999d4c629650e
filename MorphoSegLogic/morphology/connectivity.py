"""Components, cavities and the Euler number. Objects are 26-connected and their background 6-connected."""

from dataclasses import dataclass

import cc3d
import numpy as np

from MorphoSegLogic.core.arrays import as_mask, bounding_box, uncrop, unpad


@dataclass(frozen=True)
class Topology:
    components: int
    handles: int
    cavities: int

    @property
    def euler_number(self) -> int:
        return self.components - self.handles + self.cavities

    def __str__(self) -> str:
        return f"components {self.components}, handles {self.handles}, cavities {self.cavities}"


BALL = Topology(1, 0, 0)
HOLLOW_SPHERE = Topology(1, 0, 1)


def components(mask: np.ndarray, connectivity: int = 26) -> tuple[np.ndarray, int]:
    """The connected parts of `mask`, numbered from 1, and their count."""
    labels, count = cc3d.connected_components(as_mask(mask), connectivity=connectivity, return_N=True)
    return labels, int(count)


def largest_component(mask: np.ndarray, connectivity: int = 26) -> np.ndarray:
    labels, count = components(mask, connectivity)
    if count <= 1:
        return labels > 0
    return labels == np.bincount(labels[labels > 0]).argmax()


def fill_cavities(mask: np.ndarray) -> np.ndarray:
    """`mask` with the background that it encloses."""
    mask = as_mask(mask)
    box = bounding_box(mask)
    background, _ = components(~np.pad(mask[box], 1), 6)
    return uncrop(unpad(background != background[0, 0, 0]), box, mask.shape)


def euler_number(mask: np.ndarray) -> int:
    """Corners less edges plus faces less cubes of the union of the voxels."""
    mask = as_mask(mask)
    cells = [(np.pad(mask[bounding_box(mask)], 1), -1)]
    for axis in range(3):
        before = (slice(None),) * axis
        cells += [(cell[(*before, slice(1, None))] | cell[(*before, slice(-1))], -sign) for cell, sign in cells]
    return sum(sign * int(np.count_nonzero(cell)) for cell, sign in cells)


def topology(mask: np.ndarray) -> Topology:
    """The components, handles and cavities of `mask`, with background all round the array."""
    mask = as_mask(mask)
    padded = np.pad(mask[bounding_box(mask)], 1)
    parts, cavities = components(padded)[1], components(~padded, 6)[1] - 1
    return Topology(parts, parts + cavities - euler_number(padded), cavities)
