"""The ring of neighbours around each vertex of a closed triangle mesh."""

from typing import NamedTuple

import numpy as np

from MorphoSegLogic.core.kernels import inline, kernel, over_slabs
from MorphoSegLogic.deformable.vectors import Vector, along, cross, minus, row, store, unit


class Rings(NamedTuple):
    """Rows `starts[v]` to `starts[v + 1]` of `rim` are the far edges of the triangles at `v`, counter-clockwise."""

    starts: np.ndarray
    rim: np.ndarray

    @classmethod
    def of(cls, faces: np.ndarray, vertex_count: int) -> "Rings":
        faces = np.require(faces, np.int32, ["C", "W"])
        degrees = np.bincount(faces.ravel(), minlength=vertex_count)
        if len(degrees) != vertex_count:
            raise ValueError(f"The faces must number the mesh's {vertex_count} vertices from 0.")
        starts = np.concatenate([[0], np.cumsum(degrees)])
        rim = np.empty((faces.size, 2), np.int32)
        _gather(faces, starts.copy(), rim)
        return cls(starts, rim)

    def around(self, vertices: np.ndarray) -> np.ndarray:
        """The neighbours of the numbered vertices, with repeats, one ring after the other."""
        degrees = self.starts[vertices + 1] - self.starts[vertices]
        shifts = np.repeat(self.starts[vertices] - (np.cumsum(degrees) - degrees), degrees)
        return self.rim[shifts + np.arange(len(shifts)), 0]

    def evened(self, values: np.ndarray, vertices: np.ndarray) -> np.ndarray:
        """For the numbered vertices alone, `values` (n, k) moved halfway to their neighbours' mean."""
        degrees = self.starts[vertices + 1] - self.starts[vertices]
        around = np.add.reduceat(values[self.around(vertices)], np.cumsum(degrees) - degrees) / degrees[:, None]
        return (values[vertices] + around) / 2

    def normals(self, vertices: np.ndarray) -> np.ndarray:
        """Outward unit normals, from the area-weighted triangles."""
        result = np.empty((len(vertices), 3))
        over_slabs(_normals, len(vertices), as_points(vertices), *self, result)
        return result

    def averaged(self, values: np.ndarray, passes: int = 1, weight: float = 0.5) -> np.ndarray:
        """Values (n,) or (n, k) after moving `weight` of the way to their neighbours' mean, `passes` times."""
        current = np.array(values, float, order="C").reshape(len(values), -1)
        following = np.empty_like(current)
        for _ in range(passes):
            over_slabs(_average, len(current), current, *self, float(weight), following)
            current, following = following, current
        return current.reshape(np.shape(values))


def as_points(points: np.ndarray) -> np.ndarray:
    return np.require(points, np.float64, ["C", "W"])


@inline
def normal_and_umbrella(points: np.ndarray, starts: np.ndarray, rim: np.ndarray, vertex: int) -> tuple[Vector, Vector]:
    """The unit normal, and the step from the vertex to the mean of its neighbours."""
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
