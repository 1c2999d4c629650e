"""The ring of neighbours around each vertex of a closed triangle mesh."""

from typing import NamedTuple

import numpy as np

from MorphoSegLogic.core.kernels import inline, kernel, over_slabs
from MorphoSegLogic.deformable.vectors import Vector, along, cross, minus, row, store, unit


class Rings(NamedTuple):
    """The neighbours of each vertex of a closed triangle mesh, as two arrays that kernels can take.

    Attributes:
        starts: Rows `starts[v]` up to `starts[v + 1]` of `rim` belong to the vertex v. Shape (vertices + 1,).
        rim: For each triangle at a vertex, its other two vertices, counter-clockwise. Shape (3 * faces, 2).
    """

    starts: np.ndarray
    rim: np.ndarray

    @classmethod
    def of(cls, faces: np.ndarray, vertex_count: int) -> "Rings":
        """Find the neighbours of each vertex.

        Args:
            faces: The triangles' vertex numbers, shape (m, 3).
            vertex_count: The number of vertices of the mesh.

        Raises:
            ValueError: A face names a vertex that the mesh does not have.
        """
        faces = np.require(faces, np.int32, ["C", "W"])
        degrees = np.bincount(faces.ravel(), minlength=vertex_count)
        if len(degrees) != vertex_count:
            raise ValueError(f"The faces must number the mesh's {vertex_count} vertices from 0.")
        starts = np.concatenate([[0], np.cumsum(degrees)])
        rim = np.empty((faces.size, 2), np.int32)
        _gather(faces, starts.copy(), rim)
        return cls(starts, rim)

    def around(self, vertices: np.ndarray) -> np.ndarray:
        """List the neighbours of the vertices with the numbers `vertices` (m,), ring after ring and with repeats."""
        degrees = self.starts[vertices + 1] - self.starts[vertices]
        shifts = np.repeat(self.starts[vertices] - (np.cumsum(degrees) - degrees), degrees)
        return self.rim[shifts + np.arange(len(shifts)), 0]

    def evened(self, values: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """Move the values of some vertices halfway to the mean of their neighbours'.

        Args:
            values: Those of all vertices, shape (n, k). They are not changed.
            vertices: The numbers of the vertices wanted, shape (m,).

        Returns:
            Their new values, shape (m, k).
        """
        degrees = self.starts[vertices + 1] - self.starts[vertices]
        around = np.add.reduceat(values[self.around(vertices)], np.cumsum(degrees) - degrees) / degrees[:, None]
        return (values[vertices] + around) / 2

    def normals(self, vertices: np.ndarray) -> np.ndarray:
        """Compute outward unit normals (n, 3) from the vertices' positions (n, 3), weighting triangles by area."""
        result = np.empty((len(vertices), 3))
        over_slabs(_normals, len(vertices), as_points(vertices), *self, result)
        return result

    def averaged(self, values: np.ndarray, passes: int = 1, weight: float = 0.5) -> np.ndarray:
        """Smooth values over the mesh.

        Args:
            values: One value or row for each vertex, shape (n,) or (n, k).
            passes: How often to smooth.
            weight: The share of the way to the neighbours' mean that each pass moves a value.

        Returns:
            The smoothed values, float64 of the same shape.
        """
        current = np.array(values, float, order="C").reshape(len(values), -1)
        following = np.empty_like(current)
        for _ in range(passes):
            over_slabs(_average, len(current), current, *self, float(weight), following)
            current, following = following, current
        return current.reshape(np.shape(values))


def as_points(points: np.ndarray) -> np.ndarray:
    """Return an array in the float64, C-ordered, writeable form that kernels take; a copy only if need be."""
    return np.require(points, np.float64, ["C", "W"])


@inline
def normal_and_umbrella(points: np.ndarray, starts: np.ndarray, rim: np.ndarray, vertex: int) -> tuple[Vector, Vector]:
    """For kernels: find a vertex's unit normal, and the step from it to the mean of its neighbours.

    Args:
        points: All vertices, shape (n, 3).
        starts: That of the mesh's `Rings`.
        rim: That of the mesh's `Rings`.
        vertex: The number of the vertex.
    """
    here, normal, umbrella = row(points, vertex), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    share = 1.0 / (starts[vertex + 1] - starts[vertex])
    for i in range(starts[vertex], starts[vertex + 1]):
        spoke = minus(row(points, np.uint32(rim[i, 0])), here)
        normal = along(normal, cross(spoke, minus(row(points, np.uint32(rim[i, 1])), here)), 1.0)
        umbrella = along(umbrella, spoke, share)
    return unit(normal), umbrella


@kernel
def _gather(faces: np.ndarray, free: np.ndarray, rim: np.ndarray) -> None:
    for face in range(len(faces)):
        for corner in range(3):
            slot = free[faces[face, corner]]
            rim[slot, 0], rim[slot, 1] = faces[face, (corner + 1) % 3], faces[face, (corner + 2) % 3]
            free[faces[face, corner]] += 1


@kernel
def _normals(start: int, stop: int, points: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray) -> None:
    for vertex in range(start, stop):
        store(out, vertex, normal_and_umbrella(points, starts, rim, vertex)[0])


@kernel
def _average(
    start: int, stop: int, values: np.ndarray, starts: np.ndarray, rim: np.ndarray, weight: float, out: np.ndarray
) -> None:
    for vertex in range(start, stop):
        share = weight / max(starts[vertex + 1] - starts[vertex], 1)
        for column in range(values.shape[1]):
            own, change = values[vertex, column], 0.0
            for i in range(starts[vertex], starts[vertex + 1]):
                change += values[np.uint32(rim[i, 0]), column] - own
            out[vertex, column] = own + share * change
