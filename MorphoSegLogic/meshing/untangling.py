"""Moving a mesh without letting it cross itself.

The mesh starts from a state without crossings. Vertices of triangles that cross at the destination are first evened
out with their neighbours and then drawn back, further at each offence, and at last all the way. So the process
ends, and at worst in the state that it started from.
"""

from collections.abc import Sequence

import numpy as np

from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing.crossings import CrossingSearch, joined
from MorphoSegLogic.meshing.mesh import Mesh

_KEPT_AT_OFFENCE = np.array([0.98, 0.97, 0.95, 0.92, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.3, 0.0])


def moved_without_crossing(mesh: Mesh, destination: np.ndarray) -> Mesh:
    """`mesh`, which must not cross itself, with each vertex as near its `destination` as no crossing allows.

    The result is in single precision, and is tested as such. Join meshes to keep them from crossing each other.
    """
    return layers_without_crossing(mesh, [destination])[0]


def layers_without_crossing(mesh: Mesh, destinations: Sequence[np.ndarray]) -> list[Mesh]:
    """A copy of `mesh` moved to each of `destinations`, such that no two cross.

    A vertex is drawn back in all layers alike; all the way back, the layers coincide exactly. Give the mesh's own
    vertices as one destination to keep the others from crossing it.
    """
    count = len(mesh.vertices)
    base = mesh.vertices.astype(np.float32).astype(float)
    # Differences of the rounded points, so that a vertex told to stay has no way to go at all.
    ways = [np.asarray(destination).astype(np.float32) - base for destination in destinations]
    search = CrossingSearch(joined([Mesh(base + way, mesh.faces) for way in ways]))
    rings = Rings.of(mesh.faces, count)
    offences = np.zeros(count, int)
    while len(offenders := np.unique(search.faces[search.pairs()] % count)):
        offenders = offenders[offences[offenders] < len(_KEPT_AT_OFFENCE)]
        for layer, way in enumerate(ways):
            moving = offenders[way[offenders].any(axis=1)]
            way[moving] = _KEPT_AT_OFFENCE[offences[moving], None] * _evened(way, rings, moving)
            search.move(moving + layer * count, base[moving] + way[moving])
        offences[offenders] += 1
    return [Mesh(vertices, mesh.faces) for vertices in np.split(search.vertices, len(ways))]


def _evened(way: np.ndarray, rings: Rings, vertices: np.ndarray) -> np.ndarray:
    degrees = rings.starts[vertices + 1] - rings.starts[vertices]
    around = np.add.reduceat(way[rings.around(vertices)], np.cumsum(degrees) - degrees) / degrees[:, None]
    return (way[vertices] + around) / 2
