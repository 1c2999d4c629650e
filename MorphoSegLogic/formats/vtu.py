"""Volume meshes as VTK's XML unstructured grids, marked as RAS so that Slicer does not take them for LPS."""

import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.meshing.volume_mesh import VolumeMesh

_CELL_TYPES = {4: 10, 8: 12}
_BLOCK_BYTES = 1 << 20


def encode_vtu(mesh: VolumeMesh, cell_values: Mapping[str, np.ndarray]) -> bytes:
    """Encode a volume mesh as a .vtu file, in single precision.

    VTK's own writer is not used, as it compresses on one thread only.

    Args:
        mesh: In RAS mm. Its labels become the cell array `tissue`.
        cell_values: Further arrays of one value for each cell, by name.

    Returns:
        The file's bytes.
    """
    appended: list[bytes] = []

    def array(name: str, values: np.ndarray, dtype: str) -> str:
        offset = sum(map(len, appended))
        appended.append(_compressed(np.ascontiguousarray(values, np.dtype(dtype.lower()).newbyteorder("<"))))
        components = ' NumberOfComponents="3"' if name == "Points" else ""
        return f'<DataArray type="{dtype}" Name="{name}"{components} format="appended" offset="{offset}"/>'

    count, corners = mesh.cells.shape
    values = "".join(array(name, column, "Float32") for name, column in cell_values.items())
    header = f"""<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64"
 compressor="vtkZLibDataCompressor">
<UnstructuredGrid>
<FieldData><Array type="String" Name="SPACE" NumberOfTuples="1" format="ascii">82 65 83 0</Array></FieldData>
<Piece NumberOfPoints="{len(mesh.points)}" NumberOfCells="{count}">
<CellData Scalars="tissue">{array("tissue", mesh.labels, "UInt8")}{values}</CellData>
<Points>{array("Points", mesh.points, "Float32")}</Points>
<Cells>
{array("connectivity", mesh.cells, "Int32")}
{array("offsets", np.arange(1, count + 1) * corners, "Int32")}
{array("types", np.full(count, _CELL_TYPES[corners], np.uint8), "UInt8")}
</Cells>
</Piece>
</UnstructuredGrid>
<AppendedData encoding="raw">
_"""
    return b"".join([header.encode(), *appended, b"\n</AppendedData>\n</VTKFile>\n"])


def read_vtu(path: Path) -> VolumeMesh:
    """Read a .vtu file that `encode_vtu` made: the mesh in RAS mm, with the cell array `tissue` as its labels."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutput()
    cells = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(grid.GetNumberOfCells(), -1)
    points, labels = vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetCellData().GetArray("tissue"))
    return VolumeMesh(points.astype(float), cells.astype(np.int32), labels.astype(np.uint8))


def _compressed(values: np.ndarray) -> bytes:
    raw = values.data.cast("B")
    blocks = in_parallel(lambda at: zlib.compress(raw[at : at + _BLOCK_BYTES], 1), range(0, len(raw), _BLOCK_BYTES))
    sizes = [len(blocks), _BLOCK_BYTES, len(raw) - (len(blocks) - 1) * _BLOCK_BYTES, *map(len, blocks)]
    return b"".join([np.array(sizes, "<u8").tobytes(), *blocks])
