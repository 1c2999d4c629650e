"""The skin of a head model, as a surface to measure along and to put points on."""

from functools import cached_property

import numpy as np
from scipy.spatial import ConvexHull, KDTree

from MorphoSegLogic.anatomy.head.dense_scalp import dense_scalp
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing import Mesh

_NEIGHBOURS = 3  # The vertices whose tangent planes are averaged for a point between them.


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
        """Give the outward unit normals (n, 3) of the skin nearest to `points` (n, 3)."""
        normals = self._normals[self._tree.query(points, _NEIGHBOURS)[1]].sum(axis=1)
        return normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-9)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """Give the points of the skin (n, 3) that are nearest to `points` (n, 3), in mm."""
        vertices = self.mesh.vertices
        closest = self._tree.query(points)[1]
        offsets, normals = points - vertices[closest], self.normals(vertices[closest])
        sideways = offsets - normals * np.sum(offsets * normals, axis=1, keepdims=True)
        # At an edge or from afar the tangent plane says little, so the point stays within a triangle's width.
        widths = np.linalg.norm(sideways, axis=1, keepdims=True) / self._reach
        return vertices[closest] + sideways / np.maximum(widths, 1)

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

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.mesh.vertices, balanced_tree=False)

    @cached_property
    def _normals(self) -> np.ndarray:
        return Rings.of(self.mesh.faces, len(self.mesh.vertices)).normals(self.mesh.vertices)

    @cached_property
    def _edges(self) -> tuple[np.ndarray, np.ndarray]:
        first, second = self.mesh.faces.ravel(), np.roll(self.mesh.faces, 1, axis=1).ravel()
        return first[first < second].astype(np.intp), second[first < second].astype(np.intp)

    @cached_property
    def _reach(self) -> float:
        first, second = (self.mesh.vertices[ends[::50]] for ends in self._edges)
        return 0.7 * float(np.median(np.linalg.norm(first - second, axis=1)))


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
        parts = (np.sum((point - starts) * steps, axis=1) / np.sum(steps**2, axis=1)).clip(0, 1)
        best = np.argmin(np.linalg.norm(starts + parts[:, None] * steps - point, axis=1))
        return float(self._marks[best] + parts[best] * np.linalg.norm(steps[best])) / self.length
