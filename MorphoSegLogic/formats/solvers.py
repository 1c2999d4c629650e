"""The mesh files of SimNIBS, FieldTrip and OpenMEEG."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.io import savemat

from MorphoSegLogic.deformable.rings import Rings
from MorphoSegLogic.meshing import Mesh
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh

_GMSH_TRIANGLE, _GMSH_TETRAHEDRON = 2, 4


def encode_msh(mesh: VolumeMesh, triangles: np.ndarray, triangle_tags: np.ndarray) -> bytes:
    """Encode tetrahedra and their interfaces in binary Gmsh 2.2, as SimNIBS reads it.

    Elements are numbered from 1 without gaps, triangles first, and each has its tag twice.

    Args:
        mesh: The tetrahedra in mm. Their labels become their tags.
        triangles: Node numbers from 0, shape (n, 3).
        triangle_tags: Each triangle's tag, shape (n,).

    Returns:
        The bytes of a .msh file.
    """
    nodes = np.empty(len(mesh.points), [("number", "<i4"), ("position", "<f8", 3)])
    nodes["number"], nodes["position"] = np.arange(1, len(nodes) + 1), mesh.points
    parts = [b"$MeshFormat\n2.2 1 8\n", np.array(1, "<i4").tobytes(), b"\n$EndMeshFormat\n"]
    parts += [b"$Nodes\n%d\n" % len(nodes), nodes.tobytes(), b"\n$EndNodes\n"]
    parts += [b"$Elements\n%d\n" % (len(triangles) + len(mesh.cells))]
    first = 1
    for kind, corners, tags in (
        (_GMSH_TRIANGLE, triangles, triangle_tags),
        (_GMSH_TETRAHEDRON, mesh.cells, mesh.labels),
    ):
        order = np.argsort(tags, kind="stable")
        numbers = np.arange(first, first + len(tags), dtype=np.int32)
        rows = np.column_stack([numbers, tags[order], tags[order], corners[order] + 1])
        parts += [np.array([kind, len(tags), 2], "<i4").tobytes(), rows.astype("<i4", copy=False).tobytes()]
        first += len(tags)
    return b"".join([*parts, b"\n$EndElements\n"])


def encode_fieldtrip(mesh: VolumeMesh, names: Mapping[int, str], conductivities: Mapping[str, float]) -> bytes:
    """Encode a volume mesh for FieldTrip and DUNEuro.

    Args:
        mesh: Tetrahedra or hexahedra in RAS mm.
        names: Each label's tissue. The tissues are numbered from 1 in this order.
        conductivities: In S/m, by tissue.

    Returns:
        The bytes of a MATLAB file with the struct `mesh`, and the row `conductivity` in the order of its `tissuelabel`.
    """
    numbers = np.zeros(256)
    numbers[list(names)] = np.arange(1, len(names) + 1)
    # FieldTrip winds a tetrahedron the other way round than VTK and Gmsh, and its SimBio insists on that.
    kind, cells = ("tet", mesh.cells[:, [0, 1, 3, 2]]) if mesh.is_tetrahedral else ("hex", mesh.cells)
    struct = {
        "pos": mesh.points,
        kind: cells + 1.0,
        "tissue": numbers[mesh.labels][:, None],
        "tissuelabel": np.array([list(names.values())], object),
        "unit": "mm",
        "coordsys": "ras",
    }
    buffer = io.BytesIO()
    savemat(buffer, {"mesh": struct, "conductivity": np.array([[conductivities[name] for name in names.values()]])})
    return buffer.getvalue()


def encode_tri(mesh: Mesh) -> bytes:
    """Return the bytes of a .tri file for OpenMEEG: a closed mesh's vertices with their normals, and its triangles."""
    normals = Rings.of(mesh.faces, len(mesh.vertices)).normals(mesh.vertices)
    buffer = io.BytesIO()
    np.savetxt(buffer, np.hstack([mesh.vertices, normals]), "%.6f", header=f"- {len(normals)}", comments="")
    np.savetxt(buffer, mesh.faces, "%d", header="-" + f" {len(mesh.faces)}" * 3, comments="")
    return buffer.getvalue()


def encode_geom(surface_files: Sequence[str], domains: Sequence[str]) -> bytes:
    """Describe nested surfaces for OpenMEEG.

    Args:
        surface_files: Their file names, from the inside out.
        domains: The name of the compartment just inside each. `Air` is added for the outside.

    Returns:
        The bytes of a .geom file.
    """
    count = len(surface_files)
    bounds = ["-1", *(f"{inner} -{inner + 1}" for inner in range(1, count)), str(count)]
    lines = ["# Domain Description 1.1", "", f"Interfaces {count}", ""]
    lines += [f'Interface: "{name}"' for name in surface_files]
    lines += ["", f"Domains {count + 1}", ""]
    lines += [f"Domain {name}: {bound}" for name, bound in zip([*domains, "Air"], bounds, strict=True)]
    return "\n".join([*lines, ""]).encode()


def encode_cond(conductivities: Mapping[str, float]) -> bytes:
    """Return the bytes of a .cond file for OpenMEEG, given S/m by the name of each domain. `Air` is added with 0."""
    lines = [f"{domain} {value:g}" for domain, value in {**conductivities, "Air": 0}.items()]
    return "\n".join(["# Properties Description 1.0 (Conductivities)", "", *lines, ""]).encode()
