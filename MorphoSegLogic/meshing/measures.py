"""Values for each vertex of a closed mesh."""

import numpy as np

from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.deformable.rings import Rings, as_points, normal_and_umbrella
from MorphoSegLogic.deformable.vectors import along, cross, dot, minus, row, squared_distance_to_triangle, unit
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.topology import face_areas


def vertex_areas(mesh: Mesh) -> np.ndarray:
    """Give each vertex a third of the area of its triangles, in mm², shape (vertices,)."""
    return np.bincount(mesh.faces.ravel(), np.repeat(face_areas(mesh) / 3, 3), len(mesh.vertices))


def mean_curvature(mesh: Mesh, passes: int = 4) -> np.ndarray:
    """Estimate the mean curvature at each vertex.

    Args:
        mesh: A closed, outward-wound mesh in mm.
        passes: How often to average over the neighbours.

    Returns:
        The curvature in 1/mm, negative where the mesh is convex, shape (vertices,).
    """
    rings, points = Rings.of(mesh.faces, len(mesh.vertices)), as_points(mesh.vertices)
    growth = np.empty((len(points), 2))
    over_slabs(_growth, len(points), points, *rings, growth)
    area, volume = rings.averaged(growth, passes).T
    return -area / (2 * volume)


def layer_thickness(inner: Mesh, outer: Mesh) -> np.ndarray:
    """Measure the thickness of the layer between two meshes that have the same triangles.

    It is the mean of the distance from a vertex to the other mesh and that from its partner back. The search walks
    downhill from the partner, so it never jumps to the facing bank of a fold.

    Args:
        inner: A closed mesh in mm.
        outer: The same mesh with its vertices moved.

    Returns:
        The thickness in mm, shape (vertices,).

    Raises:
        ValueError: The meshes have different triangles.
    """
    if not np.array_equal(inner.faces, outer.faces) or len(inner.vertices) != len(outer.vertices):
        raise ValueError("Thickness needs two meshes with the same triangles.")
    rings = Rings.of(inner.faces, len(inner.vertices))
    outward = distance_to_layer(inner.vertices, outer.vertices, rings)
    return (outward + distance_to_layer(outer.vertices, inner.vertices, rings)) / 2


def distance_to_layer(points: np.ndarray, layer: np.ndarray, rings: Rings) -> np.ndarray:
    """Measure the distance from each vertex of one mesh to another mesh, near the vertex of the same number.

    Args:
        points: The vertices to measure from, in mm, shape (n, 3).
        layer: Those of the mesh to measure to, shape (n, 3).
        rings: The neighbours in that mesh.

    Returns:
        The distances in mm, shape (n,).
    """
    distances = np.empty(len(points))
    over_slabs(_walk_to_nearest, len(points), as_points(points), as_points(layer), *rings, distances)
    return distances


def flatness(vertices: np.ndarray, rings: Rings, which: np.ndarray) -> np.ndarray:
    """Measure how flat a mesh is around some of its vertices.

    Args:
        vertices: All vertices, shape (n, 3).
        rings: Their neighbours.
        which: The numbers of the vertices to measure, shape (m,).

    Returns:
        The least cosine between each one's normal and its triangles', shape (m,): 1 if flat, under 0 in a pleat.
    """
    cosines = np.empty(len(which))
    over_slabs(_least_cosine, len(which), which.astype(np.int64), as_points(vertices), *rings, cosines)
    return cosines


def patches(rings: Rings, chosen: np.ndarray) -> np.ndarray:
    """Number the connected patches of chosen vertices.

    Args:
        rings: The neighbours of each vertex.
        chosen: A mask over the vertices, shape (n,).

    Returns:
        Each vertex's patch, from 0, shape (n,). A vertex that is not chosen is a patch of its own.
    """
    numbers = np.full(len(chosen), -1, np.int32)
    _flood(np.require(chosen, bool, ["C", "W"]), *rings, numbers)
    return numbers


@kernel
def _flood(chosen: np.ndarray, starts: np.ndarray, rim: np.ndarray, numbers: np.ndarray) -> None:
    stack, count = np.empty(len(chosen), np.int32), 0
    for seed in range(len(chosen)):
        if numbers[seed] >= 0:
            continue
        numbers[seed], stack[0], height = count, seed, int(chosen[seed])
        while height:
            height -= 1
            vertex = stack[height]
            for i in range(starts[vertex], starts[vertex + 1]):
                neighbour = np.uint32(rim[i, 0])
                if chosen[neighbour] and numbers[neighbour] < 0:
                    numbers[neighbour], stack[height] = count, neighbour
                    height += 1
        count += 1


@kernel
def _walk_to_nearest(
    start: int, stop: int, points: np.ndarray, other: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray
) -> None:
    for vertex in range(start, stop):
        point, nearest, previous = row(points, vertex), vertex, -1
        least = dot(minus(row(other, vertex), point), minus(row(other, vertex), point))
        while nearest != previous:
            previous = nearest
            for i in range(starts[previous], starts[previous + 1]):
                gap = minus(row(other, np.uint32(rim[i, 0])), point)
                if dot(gap, gap) < least:
                    least, nearest = dot(gap, gap), rim[i, 0]
        for i in range(starts[nearest], starts[nearest + 1]):
            a, b, c = row(other, nearest), row(other, np.uint32(rim[i, 0])), row(other, np.uint32(rim[i, 1]))
            # A triangle whose two edges lead away from the point is nearest at the vertex.
            if max(dot(minus(b, a), minus(point, a)), dot(minus(c, a), minus(point, a))) > 0:
                least = min(least, squared_distance_to_triangle(point, a, b, c))
        out[vertex] = np.sqrt(least)


@kernel
def _least_cosine(
    start: int, stop: int, which: np.ndarray, points: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray
) -> None:
    for n in range(start, stop):
        vertex = which[n]
        here, normal, least = row(points, vertex), normal_and_umbrella(points, starts, rim, vertex)[0], 1.0
        for i in range(starts[vertex], starts[vertex + 1]):
            side = cross(minus(row(points, rim[i, 0]), here), minus(row(points, rim[i, 1]), here))
            least = min(least, dot(unit(side), normal))
        out[n] = least


@kernel
def _growth(start: int, stop: int, points: np.ndarray, starts: np.ndarray, rim: np.ndarray, out: np.ndarray) -> None:
    """How fast area and volume grow as each vertex moves along its normal. Their ratio is twice the curvature."""
    for vertex in range(start, stop):
        a, area, volume = row(points, vertex), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for i in range(starts[vertex], starts[vertex + 1]):
            b, c = row(points, rim[i, 0]), row(points, rim[i, 1])
            side = cross(minus(b, a), minus(c, a))
            area, volume = along(area, cross(unit(side), minus(c, b)), 1 / 2), along(volume, side, 1 / 6)
        out[vertex, 0], out[vertex, 1] = dot(area, unit(volume)), dot(volume, unit(volume))
