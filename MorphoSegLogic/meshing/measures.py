"""Values for each vertex of a closed mesh."""

import numpy as np

from MorphoSegLogic.core.kernels import kernel, over_slabs
from MorphoSegLogic.deformable.rings import Rings, as_points, normal_and_umbrella
from MorphoSegLogic.deformable.vectors import along, cross, dot, minus, row, squared_distance_to_triangle, unit
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.meshing.topology import face_areas


def vertex_areas(mesh: Mesh) -> np.ndarray:
    """A third of the area of the triangles at each vertex."""
    return np.bincount(mesh.faces.ravel(), np.repeat(face_areas(mesh) / 3, 3), len(mesh.vertices))


def mean_curvature(mesh: Mesh, passes: int = 4) -> np.ndarray:
    """In 1/mm, negative where the mesh is convex, and averaged over the neighbours `passes` times."""
    rings, points = Rings.of(mesh.faces, len(mesh.vertices)), as_points(mesh.vertices)
    growth = np.empty((len(points), 2))
    over_slabs(_growth, len(points), points, *rings, growth)
    area, volume = rings.averaged(growth, passes).T
    return -area / (2 * volume)


def layer_thickness(inner: Mesh, outer: Mesh) -> np.ndarray:
    """For two meshes with the same triangles: the mean of each vertex's distances to the other mesh, both ways.

    The search walks downhill from the vertex's partner, so it never jumps to the facing bank of a fold.
    """
    if not np.array_equal(inner.faces, outer.faces) or len(inner.vertices) != len(outer.vertices):
        raise ValueError("Thickness needs two meshes with the same triangles.")
    rings = Rings.of(inner.faces, len(inner.vertices))
    outward = distance_to_layer(inner.vertices, outer.vertices, rings)
    return (outward + distance_to_layer(outer.vertices, inner.vertices, rings)) / 2


def distance_to_layer(points: np.ndarray, layer: np.ndarray, rings: Rings) -> np.ndarray:
    """From each of `points` to the mesh with the vertices `layer`, near the vertex of the same number."""
    distances = np.empty(len(points))
    over_slabs(_walk_to_nearest, len(points), as_points(points), as_points(layer), *rings, distances)
    return distances


def flatness(vertices: np.ndarray, rings: Rings, which: np.ndarray) -> np.ndarray:
    """The least cosine between the normal of each numbered vertex and its triangles': 1 if flat, under 0 in a pleat."""
    cosines = np.empty(len(which))
    over_slabs(_least_cosine, len(which), which.astype(np.int64), as_points(vertices), *rings, cosines)
    return cosines


def patches(rings: Rings, chosen: np.ndarray) -> np.ndarray:
    """A number for each vertex, shared by the `chosen` vertices that are connected through chosen ones."""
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
