"""How far the roughness of the tetrahedra's scalp tilts a coil that is placed on it.

python -m Testing.validation.scalp_tilt RESULT...

Each folder must hold `head_tet.vtu`. A coil is set on the triangle and on the node nearest to each of about 1,300
places over the cranium. Its tilt is the angle from that normal to the mean normal of the scalp within 20 mm.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from MorphoSegLogic.core.volume import transform_points
from MorphoSegLogic.formats.vtu import read_vtu
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.meshing.interfaces import interfaces
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.spec.meshes import MESHES
from MorphoSegLogic.spec.stages.align import ALIGNMENT
from MorphoSegLogic.spec.stages.head import SHELLS

AVERAGED_MM = 20
_RING = (10, 0.18)  # MNI z at y = 0, and its slope: about the ring of Fpz, T7 and Oz, raised clear of brows and ears.


def outside_of(mesh):
    """The triangles around a mesh of tetrahedra, wound outward."""
    return interfaces(VolumeMesh(mesh.points, mesh.cells, np.ones_like(mesh.labels)), (1,))[0]


def tilts(points, triangles, places, averaged=AVERAGED_MM):
    """The tilt in degrees at each place, by the nearest triangle's normal and by the nearest node's."""
    a, b, c = points[triangles].transpose(1, 0, 2)
    areas, centres = np.cross(b - a, c - a), (a + b + c) / 3
    tree, nodes, at_nodes = KDTree(centres), np.unique(triangles), np.zeros_like(points)
    np.add.at(at_nodes, triangles, areas[:, None])

    def tilt(spots, normals):
        near = KDTree(spots).sparse_distance_matrix(tree, averaged, output_type="ndarray")
        within = sparse.csr_array((np.ones(len(near)), (near["i"], near["j"])), (len(spots), len(centres)))
        return np.degrees(np.arccos(np.sum(_unit(normals) * _unit(within @ areas), axis=1).clip(-1, 1)))

    triangle, node = tree.query(places)[1], nodes[KDTree(points[nodes]).query(places)[1]]
    return [tilt(centres[triangle], areas[triangle]), tilt(points[node], at_nodes[node])]


def coil_places(result):
    """Vertices of the BEM's scalp over the cranium. They do not depend on the tetrahedra."""
    vertices = result.mesh(SHELLS["scalp"]).vertices[: len(icosphere(4).vertices)]
    _, y, z = transform_points(result.alignment(ALIGNMENT).to_mni, vertices).T
    return vertices[z > _RING[0] + _RING[1] * y]


def _unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    print("median, 95th percentile and worst tilt in degrees")
    for result in map(Result, parser.parse_args().folders):
        mesh, places = read_vtu(result.path(MESHES["tet"])), coil_places(result)
        figures = (np.percentile(each, (50, 95, 100)).round(1) for each in tilts(mesh.points, outside_of(mesh), places))
        print("{}: {} places, triangles {}, nodes {}".format(result.folder.name, len(places), *figures))
