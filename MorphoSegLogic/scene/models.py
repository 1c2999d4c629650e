"""Surfaces and FE meshes as model nodes, with their colours."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk

from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.grids import to_vtk
from MorphoSegLogic.spec import InputError, MorphoSegError
from MorphoSegLogic.spec.slicer.nodes import NODES, OVERLAYS
from MorphoSegLogic.spec.slicer.segments import Segment

# Dark blue through green to yellow: it rises evenly in lightness, and so reads in grey and to colour-blind eyes.
_RAMP = ((0.25, 0.1, 0.45), (0.2, 0.38, 0.58), (0.13, 0.6, 0.55), (0.42, 0.8, 0.35), (0.98, 0.9, 0.15))


def read_mesh(path: Path, matrix: np.ndarray) -> Any:
    """A VTP or VTU file in RAS, under `matrix`."""
    reader = vtk.vtkXMLPolyDataReader() if path.suffix == ".vtp" else vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    mesh = reader.GetOutput()
    if not mesh.GetNumberOfPoints():
        raise MorphoSegError(f"The mesh {path.name} cannot be read. Run again to write it anew.")
    # Slicer would save this mark beside its own, on points that it has turned to LPS.
    mesh.GetFieldData().RemoveArray("SPACE")
    if np.array_equal(matrix, np.eye(4)):
        return mesh
    transform, mover = vtk.vtkTransform(), vtk.vtkTransformFilter()
    transform.SetMatrix(to_vtk(matrix))
    mover.SetTransform(transform)
    mover.SetInputData(mesh)
    mover.Update()
    return mover.GetOutput()


def show_overlay(case: Case, name: str | None) -> None:
    """Colour the cortical surfaces by `thickness`, `curvature` or `depth`, or plainly for None."""
    if name is not None and name not in OVERLAYS:
        raise InputError(f"There is no overlay {name!r}. Choose from: {', '.join(OVERLAYS)}.")
    for declared in NODES:
        if not declared.overlays or not (model := case.node(declared.key)):
            continue
        display = model.GetDisplayNode()
        shown = name is not None and bool(model.GetMesh().GetPointData().HasArray(name))
        if name is not None and shown:
            display.SetActiveScalar(name, vtk.vtkAssignAttribute.POINT_DATA)
            display.SetAndObserveColorNodeID(_ramp().GetID())
            display.SetScalarRangeFlag(display.UseManualScalarRange)
            display.SetScalarRange(*OVERLAYS[name][1])
        display.SetScalarVisibility(shown)
        legend = slicer.vtkSlicerColorLogic.GetColorLegendDisplayNode(model)
        if name is not None and shown and declared.key.startswith("lh."):
            legend = legend or slicer.vtkSlicerColorLogic.AddDefaultColorLegendDisplayNode(model)
            legend.SetTitleText(OVERLAYS[name][0])
            legend.SetLabelFormat("%.1f")
            legend.SetSize(0.1, 0.27)
            legend.SetPosition(0.98, 0.82)
            legend.GetLabelTextProperty().SetFontFamilyToArial()
            legend.SetVisibility2D(False)
        if legend:
            legend.SetVisibility(shown)
    case.remember("overlay", name)


def colour_by_tissue(model: Any, tissues: Sequence[Segment]) -> None:
    count = max(tissue.label for tissue in tissues) + 1

    def fill(table: Any) -> None:
        table.SetTypeToUser()
        table.SetNumberOfColors(count)
        table.GetLookupTable().SetTableRange(0, table.GetNumberOfColors() - 1)
        for tissue in tissues:
            table.SetColor(tissue.label, tissue.name, *(value / 255 for value in tissue.colour), 1.0)

    display = model.GetDisplayNode()
    display.SetActiveScalar("tissue", vtk.vtkAssignAttribute.CELL_DATA)
    display.SetAndObserveColorNodeID(_colours("MorphoSeg tissues", fill, count).GetID())
    display.SetScalarRangeFlag(display.UseColorNodeScalarRange)
    display.SetScalarVisibility(True)
    display.SetAmbient(0.35)
    display.SetDiffuse(0.7)
    display.SetInterpolation(display.FlatInterpolation)


def clip(model: Any, view: str | None) -> None:
    """Cut the mesh open at the slice of the view "Red", "Green" or "Yellow", in whole elements; None undoes it."""
    display = model.GetDisplayNode()
    if view is not None:
        if not (plane := slicer.mrmlScene.GetSingletonNode(view, "vtkMRMLSliceNode")):
            raise InputError(f"There is no slice view {view!r}. Choose Red, Green or Yellow.")
        clipper = display.GetClipNode()
        if not clipper or not clipper.GetAttribute("MorphoSeg"):
            clipper = _shared("vtkMRMLClipNode", "MorphoSeg clipping")
            display.SetAndObserveClipNodeID(clipper.GetID())
        clipper.RemoveAllClippingNodeIDs()
        clipper.AddAndObserveClippingNodeID(plane.GetID())
        clipper.SetClippingNodeState(plane, clipper.ClipNegativeSpace)
        clipper.SetClippingMethod(clipper.WholeCells)
    display.SetClipping(view is not None)


def clipping_view(model: Any) -> str | None:
    display = model.GetDisplayNode()
    plane = display.GetClipNode().GetNthClippingNode(0) if display.GetClipping() and display.GetClipNode() else None
    return plane.GetSingletonTag() if plane else None


def _ramp() -> Any:
    def fill(table: Any) -> None:
        table.SetTypeToUser()
        table.SetNumberOfColors(256)
        stops = np.linspace(0, 255, len(_RAMP))
        for index in range(256):
            table.SetColor(index, str(index), *(np.interp(index, stops, part) for part in np.transpose(_RAMP)), 1.0)

    return _colours("MorphoSeg overlay", fill, 256)


def _colours(name: str, fill: Any, count: int) -> Any:
    """A scene of an earlier release may have the table with fewer colours."""
    table = _shared("vtkMRMLColorTableNode", name)
    if table.GetNumberOfColors() < count:
        with slicer.util.NodeModify(table):
            fill(table)
        table.SetHideFromEditors(False)
    return table


def _shared(class_name: str, name: str) -> Any:
    """The scene's one node of this name, which all heads use."""
    for node in slicer.util.getNodesByClass(class_name):
        if node.GetAttribute("MorphoSeg") == name:
            return node
    node = slicer.mrmlScene.AddNewNodeByClass(class_name, name)
    node.SetAttribute("MorphoSeg", name)
    return node
