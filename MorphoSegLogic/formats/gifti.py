"""GIFTI surfaces and per-vertex values, in scanner RAS."""

from collections.abc import Mapping
from pathlib import Path

import nibabel as nib
import numpy as np
from nibabel.gifti import GiftiCoordSystem, GiftiDataArray, GiftiImage, GiftiMetaData

from MorphoSegLogic.meshing.mesh import Mesh

_SCANNER = "NIFTI_XFORM_SCANNER_ANAT"
_ENCODING = "B64BIN"  # Coordinates hardly compress, and trying is slow.


def encode_surface(mesh: Mesh, metadata: Mapping[str, str]) -> bytes:
    """Encode a surface as a .surf.gii file, in single precision.

    Args:
        mesh: In RAS mm.
        metadata: Names and values for the array of points, where Workbench expects them.

    Returns:
        The file's bytes.
    """
    scanner = nib.nifti1.xform_codes.code[_SCANNER]
    points = GiftiDataArray(
        mesh.vertices.astype(np.float32),
        "NIFTI_INTENT_POINTSET",
        encoding=_ENCODING,
        coordsys=GiftiCoordSystem(scanner, scanner, np.eye(4)),
        meta=GiftiMetaData(metadata),
    )
    triangles = GiftiDataArray(mesh.faces.astype(np.int32), "NIFTI_INTENT_TRIANGLE", encoding=_ENCODING)
    triangles.coordsys = None
    return GiftiImage(darrays=[points, triangles]).to_bytes()


def read_surface(path: Path) -> Mesh:
    """Read a .surf.gii file as a mesh, with its coordinates as they are stored."""
    vertices, faces = nib.load(path).agg_data(("pointset", "triangle"))
    return Mesh(np.array(vertices, np.float64, order="C"), np.array(faces, np.int32, order="C"))


def encode_values(values: np.ndarray, metadata: Mapping[str, str]) -> bytes:
    """Encode one value for each vertex as a .shape.gii file, in single precision.

    Args:
        values: Shape (vertices,).
        metadata: Names and values for the file. Its `Name` is given to the array too.

    Returns:
        The file's bytes.
    """
    name = GiftiMetaData({key: value for key, value in metadata.items() if key == "Name"})
    array = GiftiDataArray(values.astype(np.float32), "NIFTI_INTENT_SHAPE", encoding=_ENCODING, meta=name)
    array.coordsys = None
    return GiftiImage(meta=GiftiMetaData(metadata), darrays=[array]).to_bytes()


def read_values(path: Path) -> np.ndarray:
    """Read the values of a .shape.gii file, as float32 of shape (vertices,)."""
    return np.array(nib.load(path).agg_data(), np.float32)
