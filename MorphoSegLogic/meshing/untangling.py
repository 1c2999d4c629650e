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

_KEPT_AT_OFFENCE = np.array([0.98, 0.97, 0.95, 0.93, 0.9, 0.9, 0.85, 0.8, 0.8, 0.7, 0.6, 0.5, 0.3, 0.0])


def moved_without_crossing(mesh: Mesh, destination: np.ndarray) -> Mesh:
    """`mesh`, which must not cross itself, with each vertex as near its `destination` as no crossing allows.

    The result is in single precision, and is tested as such. Join meshes to keep them from crossing each other.
    """
    return layers_without_crossing(mesh, destination, [1.0])[0]


def layers_without_crossing(mesh: Mesh, destination: np.ndarray, depths: Sequence[float | np.ndarray]) -> list[Mesh]:
    """Copies of `mesh` at each of `depths`, from 0 at the mesh to 1 at `destination`, of which no two cross.

    A depth is one number or one per vertex. Where a vertex is drawn all the way back, the layers coincide exactly.
    """
    count = len(mesh.vertices)
    base = mesh.vertices.astype(np.float32).astype(float)
    # Differences of the rounded points, so that a vertex told to stay has no way to go at all.
    way = np.asarray(destination).astype(np.float32) - base
    shares = [np.broadcast_to(depth, count)[:, None] for depth in depths]
    search = CrossingSearch(joined([Mesh(base + share * way, mesh.faces) for share in shares]))
    rings = Rings.of(mesh.faces, count)
    offences = np.zeros(count, int)
    while len(offenders := np.unique(search.faces[search.pairs()] % count)):
        offenders = offenders[way[offenders].any(axis=1)]
        kept = _KEPT_AT_OFFENCE[offences[offenders]]
        offences[offenders] += 1
        way[offenders] = kept[:, None] * _evened(way, rings, offenders)
        for layer, share in enumerate(shares):
            search.move(offenders + layer * count, base[offenders] + share[offenders] * way[offenders])
    return [Mesh(vertices, mesh.faces) for vertices in np.split(search.vertices, len(shares))]


def _evened(way: np.ndarray, rings: Rings, vertices: np.ndarray) -> np.ndarray:
    degrees = rings.starts[vertices + 1] - rings.starts[vertices]
    around = np.add.reduceat(way[rings.around(vertices)], np.cumsum(degrees) - degrees) / degrees[:, None]
    return (way[vertices] + around) / 2
