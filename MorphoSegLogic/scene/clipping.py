"""Cutting an FE mesh open at a slice, fast enough to follow the slider.

Slicer clips by testing every element, which takes about a second for millions. But all that can be seen is the mesh's
outside and the elements that the plane passes through, so only those are handed to the display node. Slicer's own
clipping stays on: a saved scene shows the same cut without this code, and the model node keeps its whole mesh.
"""

from typing import Any

import numpy as np
import slicer
import vtk
from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray, vtk_to_numpy

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.models import shared_node
from MorphoSegLogic.spec import InputError

_TOLERANCE_MM = 1e-3
_previews: dict[Any, "_CutPreview"] = {}


def clip(model: Any, view: str | None) -> None:
    """Cut a mesh open in whole elements.

    Args:
        model: The mesh's model node.
        view: "Red", "Green" or "Yellow": the cut follows the slice of this view. None undoes it.

    Raises:
        InputError: There is no such view.
    """
    display = model.GetDisplayNode()
    if view is not None:
        if not (plane := slicer.mrmlScene.GetSingletonNode(view, "vtkMRMLSliceNode")):
            raise InputError(f"There is no slice view {view!r}. Choose Red, Green or Yellow.")
        clipper = shared_node("vtkMRMLClipNode", "MorphoSeg clipping")
        clipper.RemoveAllClippingNodeIDs()
        clipper.AddAndObserveClippingNodeID(plane.GetID())
        clipper.SetClippingNodeState(plane, clipper.ClipNegativeSpace)
        clipper.SetClippingMethod(clipper.WholeCellsWithBoundary)
        display.SetAndObserveClipNodeID(clipper.GetID())
    display.SetClipping(view is not None)
    speed_up(model)


def clipping_view(model: Any) -> str | None:
    """Give the name of the slice view at which a mesh is cut, or None."""
    display = model.GetDisplayNode()
    plane = display.GetClipNode().GetNthClippingNode(0) if display.GetClipping() and display.GetClipNode() else None
    return plane.GetSingletonTag() if plane else None


def speed_up(model: Any) -> None:
    """From now on, give this mesh's display node only the visible elements whenever one slice clips it."""
    if model not in _previews and model.GetDisplayNode():
        _previews[model] = _CutPreview(model)


class _CutPreview:
    """Follows one model's display node, which passes on each move of the slice that clips it."""

    def __init__(self, model: Any) -> None:
        self._model, self._display = model, model.GetDisplayNode()
        self._producer = vtk.vtkTrivialProducer()
        self._elements: _Elements | None = None
        self._plane = np.zeros(4)
        self._observer = self._display.AddObserver(vtk.vtkCommand.ModifiedEvent, self._update, 1.0)
        self._scene_observer = slicer.mrmlScene.AddObserver(slicer.vtkMRMLScene.NodeRemovedEvent, self._node_removed)
        self._update()

    def stop(self) -> None:
        """Stop following the node, and free the arrays."""
        self._display.RemoveObserver(self._observer)
        slicer.mrmlScene.RemoveObserver(self._scene_observer)

    def _node_removed(self, *_: object) -> None:
        if not slicer.mrmlScene.IsNodePresent(self._model) and self._model in _previews:
            _previews.pop(self._model).stop()

    def _update(self, *_: object) -> None:
        mesh, plane = self._model.GetMesh(), self._clipping_plane()
        if plane is None or not mesh or not mesh.IsA("vtkUnstructuredGrid") or not mesh.IsHomogeneous():
            self._display.SetInputMeshConnection(self._model.GetMeshConnection())
            return
        if not self._elements or self._elements.time != mesh.GetMTime():
            self._elements, self._plane = _Elements(mesh), np.zeros(4)
        if not np.array_equal(plane, self._plane):
            self._plane = plane
            self._producer.SetOutput(self._elements.visible_at(plane[:3], plane[3]))
        self._display.SetInputMeshConnection(self._producer.GetOutputPort())

    def _clipping_plane(self) -> np.ndarray | None:
        """Normal and offset in the mesh's own space; None if the display is set so that more of the mesh may show."""
        display, clipper = self._display, self._display.GetClipNode()
        if not (display.GetClipping() and clipper and clipper.GetNumberOfClippingNodes() == 1):
            return None
        view, to_world = clipper.GetNthClippingNode(0), grids.to_world(self._model)
        if (
            not view
            or not view.IsA("vtkMRMLSliceNode")
            or to_world is None
            or clipper.GetNthClippingNodeState(0) != clipper.ClipNegativeSpace
            or clipper.GetClippingMethod() != clipper.WholeCellsWithBoundary
            or display.GetVisibility2D()
            or display.GetThresholdEnabled()
            or display.GetScalarRangeFlag() == display.UseDataScalarRange
        ):
            return None
        if not display.GetVisibility() and self._elements:
            return self._plane  # A hidden mesh need not follow.
        normal, origin = grids.from_vtk(view.GetSliceToRAS())[:3, 2:].T
        return np.append(normal @ to_world[:3, :3], normal @ (origin - to_world[:3, 3]))


class _Elements:
    """A mesh of one kind of element, with its outside."""

    def __init__(self, mesh: Any) -> None:
        self.time, self._mesh = mesh.GetMTime(), mesh
        self._points = vtk_to_numpy(mesh.GetPoints().GetData())
        self._cells = vtk_to_numpy(mesh.GetCells().GetConnectivityArray()).reshape(mesh.GetNumberOfCells(), -1)
        bare, outside = vtk.vtkUnstructuredGrid(), vtk.vtkGeometryFilter()
        bare.CopyStructure(mesh)
        outside.SetInputData(bare)
        outside.PassThroughCellIdsOn()
        outside.PassThroughPointIdsOn()
        outside.Update()
        surface = outside.GetOutput()
        corners = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(surface.GetNumberOfCells(), -1)
        self._faces = vtk_to_numpy(surface.GetPointData().GetArray("vtkOriginalPointIds"))[corners]
        self._face_cells = vtk_to_numpy(surface.GetCellData().GetArray("vtkOriginalCellIds")).copy()
        self._normal = np.zeros(3)
        self._numbers = np.zeros(len(self._points), np.int32)

    def visible_at(self, normal: np.ndarray, offset: float) -> Any:
        """Give a grid of the elements that meet the plane `normal @ x == offset`, and the outer faces below it."""
        if not np.array_equal(normal, self._normal):
            self._measure_along(normal)
        high, low = np.float32(offset + _TOLERANCE_MM), np.float32(offset - _TOLERANCE_MM)
        first, last = np.searchsorted(self._lowest, np.array([low - self._tallest, high]), "right")
        cut = self._order[first:last][self._highest[first:last] >= low]
        outer = np.flatnonzero(self._face_highest < low)
        cells, faces = self._cells.take(cut, axis=0), self._faces.take(outer, axis=0)
        # Number the points anew, without a pass over them all: one of each point's corners stands for it.
        corners = np.concatenate([cells.ravel(), faces.ravel()])
        self._numbers[corners] = places = np.arange(len(corners), dtype=np.int32)
        used = corners[self._numbers[corners] == places]
        self._numbers[used] = places[: len(used)]

        counts = (len(cells), len(faces))
        ends = np.cumsum(np.append(0, np.repeat((cells.shape[1], faces.shape[1]), counts)))
        face_type = vtk.VTK_TRIANGLE if faces.shape[1] == 3 else vtk.VTK_QUAD
        types = np.repeat(np.array([self._mesh.GetCellType(0), face_type], np.uint8), counts)
        grid, points, connectivity = vtk.vtkUnstructuredGrid(), vtk.vtkPoints(), vtk.vtkCellArray()
        points.SetData(numpy_to_vtk(self._points.take(used, axis=0), deep=True))
        connectivity.SetData(
            *(numpy_to_vtkIdTypeArray(each, deep=True) for each in (ends, self._numbers[corners].astype(np.int64)))
        )
        grid.SetPoints(points)
        grid.SetCells(numpy_to_vtk(types, deep=True), connectivity)
        _copy_rows(self._mesh.GetCellData(), grid.GetCellData(), np.append(cut, self._face_cells[outer]))
        _copy_rows(self._mesh.GetPointData(), grid.GetPointData(), used)
        return grid

    def _measure_along(self, normal: np.ndarray) -> None:
        """Sort the elements by their lowest corner, so that those near any such plane lie together."""
        heights = (self._points @ normal).astype(np.float32)
        lowest = heights[self._cells[:, 0]]
        highest = lowest.copy()
        for corner in self._cells.T[1:]:
            np.minimum(lowest, found := heights[corner], out=lowest)
            np.maximum(highest, found, out=highest)
        self._normal, self._order = normal, np.argsort(lowest).astype(np.int32)
        self._lowest, self._highest = lowest[self._order], highest[self._order]
        self._tallest = (highest - lowest).max() + np.float32(_TOLERANCE_MM)
        self._face_highest = highest[self._face_cells]


def _copy_rows(source: Any, target: Any, rows: np.ndarray) -> None:
    for array in filter(None, map(source.GetArray, range(source.GetNumberOfArrays()))):
        copy = numpy_to_vtk(vtk_to_numpy(array)[rows], deep=True)
        copy.SetName(array.GetName())
        target.AddArray(copy)
