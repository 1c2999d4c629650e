"""What kind of surface a mesh is."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from MorphoSegLogic.meshing.mesh import Mesh


@dataclass(frozen=True)
class MeshTopology:
    """`closed`: a consistently wound manifold without border. `handles` means something only if so."""

    closed: bool
    pieces: int
    euler: int

    @property
    def handles(self) -> int:
        return self.pieces - self.euler // 2

    @property
    def spherical(self) -> bool:
        return self.closed and self.pieces == 1 and self.euler == 2

    def __str__(self) -> str:
        return f"{self.pieces} piece(s), {self.handles} handle(s)" if self.closed else "not a closed manifold"


def mesh_topology(mesh: Mesh) -> MeshTopology:
    count = len(mesh.vertices)
    start = mesh.faces.ravel().astype(np.int64)
    end = np.roll(mesh.faces, -1, axis=1).ravel().astype(np.int64)
    forward, backward = start * count + end, end * count + start
    by_forward, by_backward = np.argsort(forward), np.argsort(backward)
    ordered = forward[by_forward]
    closed = bool((start != end).all() and np.diff(ordered).all() and np.array_equal(ordered, backward[by_backward]))
    if closed:
        # Crossing an edge and taking the next one turns about a vertex. One cycle each, or a vertex is a pinch.
        following = by_backward - by_backward % 3 + (by_backward + 1) % 3
        closed = _pieces(by_forward, following, len(start)) == count == len(np.flatnonzero(np.bincount(start)))
    edges = len(start) // 2 if closed else len(np.unique(np.minimum(forward, backward)))
    return MeshTopology(closed, _pieces(start, end, count), count - edges + len(mesh.faces))


def is_sphere(mesh: Mesh) -> bool:
    """Whether the mesh is one closed, outward-wound manifold of genus 0."""
    return mesh_topology(mesh).spherical and enclosed_volume(mesh) > 0


def enclosed_volume(mesh: Mesh) -> float:
    """In mm³; negative if the mesh is wound inward."""
    heights = mesh.vertices[:, 2].astype(float)[mesh.faces].sum(axis=1)
    return float((area_vectors(mesh)[:, 2] * heights).sum() / 3)


def face_areas(mesh: Mesh) -> np.ndarray:
    vectors = area_vectors(mesh)
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def area_vectors(mesh: Mesh) -> np.ndarray:
    """Each face's outward normal times its area."""
    a, b, c = (np.take(mesh.vertices.astype(float, copy=False), corner, axis=0) for corner in mesh.faces.T)
    return np.cross(b - a, c - a) / 2


def _pieces(start: np.ndarray, end: np.ndarray, count: int) -> int:
    graph = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(count, count))
    return int(sparse.csgraph.connected_components(graph, directed=False)[0])
