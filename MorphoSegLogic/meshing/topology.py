"""What kind of surface a mesh is."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.deformable.rings import Rings, as_points
from MorphoSegLogic.deformable.vectors import along, cross, minus, row, store
from MorphoSegLogic.meshing.mesh import Mesh


@dataclass(frozen=True)
class MeshTopology:
    """What kind of surface a mesh is.

    Attributes:
        closed: Whether it is a consistently wound manifold without border.
        pieces: The number of its connected parts.
        euler: Vertices less edges plus faces.
    """

    closed: bool
    pieces: int
    euler: int

    @property
    def handles(self) -> int:
        """The genus, summed over the pieces. It has a meaning only if the mesh is closed."""
        return self.pieces - self.euler // 2

    @property
    def spherical(self) -> bool:
        """Whether the mesh is one closed piece without a handle, whichever way it is wound."""
        return self.closed and self.pieces == 1 and self.euler == 2

    def __str__(self) -> str:
        return f"{self.pieces} piece(s), {self.handles} handle(s)" if self.closed else "not a closed manifold"


def mesh_topology(mesh: Mesh) -> MeshTopology:
    """Find whether a mesh is closed, and count its pieces and its Euler number."""
    count = len(mesh.vertices)
    starts, rim = Rings.of(mesh.faces, count)
    closed = bool(_rims_are_cycles(starts, rim))
    graph = sparse.csr_array((np.ones(len(rim)), rim[:, 0].copy(), starts), shape=(count, count))
    if not closed:
        graph = (graph + graph.T).tocsr()
    pieces = sparse.csgraph.connected_components(graph, connection="strong")[0]
    return MeshTopology(closed, int(pieces), count - graph.nnz // 2 + len(mesh.faces))


def is_sphere(mesh: Mesh) -> bool:
    """Tell whether a mesh is one closed, outward-wound manifold of genus 0."""
    return mesh_topology(mesh).spherical and enclosed_volume(mesh) > 0


def enclosed_volume(mesh: Mesh) -> float:
    """Compute the volume within a closed mesh in mm³; it is negative if the mesh is wound inward."""
    heights = mesh.vertices[:, 2].astype(float).take(mesh.faces) @ np.ones(3)
    return float((area_vectors(mesh)[:, 2] * heights).sum() / 3)


def face_areas(mesh: Mesh) -> np.ndarray:
    """Compute the area of each triangle in mm², shape (faces,)."""
    vectors = area_vectors(mesh)
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))


def area_vectors(mesh: Mesh) -> np.ndarray:
    """Compute each triangle's outward normal times its area.

    Returns:
        The vectors in mm², shape (faces, 3).

    Raises:
        ValueError: Vertices or faces lack three columns, or a face names a vertex that the mesh does not have.
    """
    points, faces = as_points(mesh.vertices), np.require(mesh.faces, np.int32, ["C", "W"])
    if points.shape[1:] != (3,) or faces.shape[1:] != (3,):
        raise ValueError(f"Vertices and faces must have three columns, not the shapes {points.shape}, {faces.shape}.")
    if faces.size and not 0 <= faces.min() <= faces.max() < len(points):
        raise ValueError(f"The faces must number the mesh's {len(points)} vertices from 0.")
    vectors = np.empty(faces.shape)
    over_slabs(_area_vectors, len(faces), points, faces, vectors)
    return vectors


@kernel
def _area_vectors(start: int, stop: int, points: np.ndarray, faces: np.ndarray, out: np.ndarray) -> None:
    for face in range(start, stop):
        a, b, c = row(points, faces[face, 0]), row(points, faces[face, 1]), row(points, faces[face, 2])
        store(out, face, along((0.0, 0.0, 0.0), cross(minus(b, a), minus(c, a)), 0.5))


@kernel
def _rims_are_cycles(starts: np.ndarray, rim: np.ndarray) -> bool:
    """Around each vertex the far edges must form one loop: a border breaks it, and a pinch makes two."""
    for vertex in range(len(starts) - 1):
        first, after = starts[vertex], starts[vertex + 1]
        if after - first < 3:
            return False
        edge = first
        for turn in range(after - first):
            end, matches = rim[edge, 1], 0
            for i in range(first, after):
                if rim[i, 0] == end:
                    edge, matches = i, matches + 1
            if matches != 1 or end == vertex or (edge == first) != (turn == after - first - 1):
                return False
    return True
