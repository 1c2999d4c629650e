"""The skin of a head model, as a surface to measure along and to put points on."""

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from MorphoSegLogic.anatomy.head.dense_scalp import dense_scalp
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.meshing import Mesh

_NEIGHBOURS = 24  # The triangles whose middles are nearest to a point. The nearest triangle is among them.


class Skin:
    """The outside of a head model, with nose and ears.

    Args:
        mesh: A closed surface in RAS mm, wound outward, with vertices about 2 mm apart.

    Attributes:
        mesh: That surface.
    """

    def __init__(self, mesh: Mesh) -> None:
        self.mesh = mesh

    @classmethod
    def of(cls, head_labels: Volume) -> "Skin":
        """Take the skin of a head model that is 0 in the air."""
        return cls(dense_scalp(head_labels))

    def normals(self, points: np.ndarray) -> np.ndarray:
        """Give the outward unit normals (n, 3) of the skin nearest to `points` (n, 3), averaged over a few mm."""
        a, b, c = self._triangles_near(points)
        normals = np.cross(b - a, c - a).sum(axis=1)
        return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-12)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """Give the points of the skin (n, 3) that are nearest to `points` (n, 3), in mm."""
        (a, b, c), here = self._triangles_near(points), points[:, None]
        sides, normal = ((a, b), (b, c), (c, a)), np.cross(b - a, c - a)
        on_edges = [start + (end - start) * _share(here - start, end - start).clip(0, 1) for start, end in sides]
        within = np.all([_share(np.cross(end - start, here - start), normal) > 0 for start, end in sides], axis=0)
        on_faces = np.where(within, here - normal * _share(here - a, normal), a)
        found = np.concatenate([on_faces, *on_edges], axis=1)
        return found[np.arange(len(points)), np.linalg.norm(found - here, axis=2).argmin(axis=1)]

    def section(self, point: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """Give the points (n, 3), in no order, at which the skin's edges cross the plane through `point`."""
        vertices, (first, second) = self.mesh.vertices, self._edges
        height = vertices @ normal - point @ normal
        above = height > 0
        crossing = np.flatnonzero(above[first] != above[second])
        first, second = first[crossing], second[crossing]
        share = height[first] / (height[first] - height[second])
        return vertices[first] + share[:, None] * (vertices[second] - vertices[first])

    def tape(self, start: np.ndarray, via: np.ndarray, end: np.ndarray) -> "Tape":
        """Lay a tape over the head, in the plane of three points (3,) in mm. Like a real one, it bridges hollows."""
        along = (end - start) / np.linalg.norm(end - start)
        across = via - start - along * ((via - start) @ along)
        axes = np.stack([along, across / np.linalg.norm(across)])
        flat = (self.section(start, np.cross(*axes)) - start) @ axes.T
        flat = np.vstack([[0, 0], (end - start) @ axes.T * [1, 0], flat[flat[:, 1] > 0.5], (via - start) @ axes.T / 2])
        corners = ConvexHull(flat).vertices[::-1]  # Clockwise: from the start, over the head, to the end.
        return Tape(start + flat[np.roll(corners, -int(np.argmin(corners)))] @ axes)

    def _triangles_near(self, points: np.ndarray) -> np.ndarray:
        """The corners of the triangles around each point, shape (3, n, triangles, 3)."""
        faces = self.mesh.faces[self._tree.query(points, _NEIGHBOURS)[1]]
        return self.mesh.vertices[np.moveaxis(faces, -1, 0)].astype(float)

    @cached_property
    def _tree(self) -> KDTree:
        middles = sum(self.mesh.vertices[corners] for corners in self.mesh.faces.T) / 3
        return KDTree(middles, leafsize=64, balanced_tree=False, compact_nodes=False)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.mesh.faces.ravel(), np.roll(self.mesh.faces, 1, axis=1).ravel()
        return first[first < second].astype(np.intp), second[first < second].astype(np.intp)


class Tape:
    """A line through `points` (n, 3) in mm, with its `length` in mm."""

    def __init__(self, points: np.ndarray) -> None:
        self._points = points
        self._marks = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        self.length = float(self._marks[-1])

    def at(self, share: float) -> np.ndarray:
        """Give the point (3,) at a share of the length, from 0 to 1."""
        return np.array([np.interp(share * self.length, self._marks, axis) for axis in self._points.T])

    def share_at(self, point: np.ndarray) -> float:
        """Give the share of the length at which the tape comes nearest to `point` (3,)."""
        starts, steps = self._points[:-1], np.diff(self._points, axis=0)
        parts = _share(point - starts, steps)[:, 0].clip(0, 1)
        best = np.argmin(np.linalg.norm(starts + parts[:, None] * steps - point, axis=1))
        return float(self._marks[best] + parts[best] * np.linalg.norm(steps[best])) / self.length


def _share(vectors: np.ndarray, of: np.ndarray) -> np.ndarray:
    """How far each vector (..., 3) reaches along the other, as a share of that one's length, shape (..., 1)."""
    return np.sum(vectors * of, axis=-1, keepdims=True) / np.sum(of * of, axis=-1, keepdims=True).clip(1e-30)
