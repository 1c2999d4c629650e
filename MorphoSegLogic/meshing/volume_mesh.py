"""Meshes of tetrahedra or hexahedra, and the nested regions from which they are made."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Region:
    """The voxels with a label in `holds` are cut out of the cells labelled `within`, and become `label`.

    Regions are cut in order, the first out of the background 0. A `sealed` one shares no node with any cell outside
    `within`, however thin the layer between them is. One that lies across several layers names the others in `across`.
    """

    label: int
    within: int
    holds: tuple[int, ...]
    sealed: bool = False
    across: tuple[int, ...] = ()

    def voxels(self, labels: np.ndarray) -> np.ndarray:
        return np.isin(labels, self.holds, kind="table")

    def room(self, labels: np.ndarray) -> np.ndarray:
        """Which of the cells with these `labels` the region may take."""
        return np.isin(labels, (self.within, *self.across)) if self.across else labels == self.within


@dataclass(frozen=True)
class VolumeMesh:
    """`points` (n, 3) in mm, `cells` (m, 4) or (m, 8) in VTK's order of corners, and one label for each cell."""

    points: np.ndarray
    cells: np.ndarray
    labels: np.ndarray

    @property
    def is_tetrahedral(self) -> bool:
        return self.cells.shape[1] == 4

    def transformed(self, affine: np.ndarray) -> "VolumeMesh":
        """The mesh under a 4 x 4 matrix, with no cell inverted if the matrix mirrors."""
        mirrored = [0, 1, 3, 2] if self.is_tetrahedral else [4, 5, 6, 7, 0, 1, 2, 3]
        cells = self.cells if np.linalg.det(affine[:3, :3]) > 0 else self.cells.take(mirrored, axis=1)
        return VolumeMesh(self.points @ affine[:3, :3].T + affine[:3, 3], cells, self.labels)

    def nodes_of(self, chosen: np.ndarray) -> np.ndarray:
        """For each point, whether it is a corner of one of the `chosen` cells."""
        used = np.zeros(len(self.points), bool)
        used[self.cells[chosen]] = True
        return used

    def part(self, chosen: np.ndarray) -> "VolumeMesh":
        """The `chosen` cells alone, with their points numbered anew."""
        used = self.nodes_of(chosen)
        numbers = np.cumsum(used, dtype=np.int32) - 1
        return VolumeMesh(self.points[used], numbers[self.cells[chosen]], self.labels[chosen])
