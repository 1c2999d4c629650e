"""The quick cut through an FE mesh looks like Slicer's own cut through all elements."""

import numpy as np
import pytest
import slicer
import vtk
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from MorphoSegLogic.scene import clipping, models
from MorphoSegLogic.spec.slicer.segments import HEAD
from Testing.host.fixtures import put_under, rigid


def block(scene, cell_type):
    source = vtk.vtkCellTypeSource(cell_type=cell_type, blocks_dimensions=(16, 16, 16))
    mesh = source.update().output
    tissue = numpy_to_vtk(np.random.default_rng(0).integers(1, 6, mesh.GetNumberOfCells(), np.uint8), deep=True)
    tissue.SetName("tissue")
    mesh.GetCellData().AddArray(tissue)
    model = scene.AddNewNodeByClass("vtkMRMLModelNode")
    model.SetAndObserveMesh(mesh)
    model.CreateDefaultDisplayNodes()
    models.colour_by_tissue(model, HEAD)
    return model


def drawn_faces(model, mesh):
    """The centre and tissue of each face that Slicer's displayable manager would draw of `mesh`."""
    function, to_world = vtk.vtkImplicitBoolean(), vtk.vtkGeneralTransform()
    model.GetParentTransformNode().GetTransformToWorld(to_world)
    function.AddFunction(model.GetDisplayNode().GetClipNode().GetImplicitFunctionWorld())
    function.SetTransform(to_world)
    kept = vtk.vtkExtractGeometry(implicit_function=function, extract_inside=False, extract_boundary_cells=True)
    centres = (kept >> vtk.vtkGeometryFilter() >> vtk.vtkCellCenters())(mesh)
    tissues = vtk_to_numpy(centres.GetPointData().GetArray("tissue"))
    return set(map(tuple, np.c_[vtk_to_numpy(centres.GetPoints().GetData()).round(3), tissues]))


@pytest.mark.parametrize("cell_type", [vtk.VTK_TETRA, vtk.VTK_HEXAHEDRON])
def test_every_face_of_the_full_cut_is_drawn_from_a_fraction_of_the_elements(scene, cell_type):
    model, view = block(scene, cell_type), scene.GetSingletonNode("Yellow", "vtkMRMLSliceNode")
    put_under(model, rigid((10, 20, 30), (-5, 0, 0)))
    display, whole = model.GetDisplayNode(), model.GetMesh().GetNumberOfCells()
    clipping.clip(model, "Yellow")
    for offset in (-4.3, 1.7):
        view.SetSliceOffset(offset)
        shown, expected = display.GetOutputMesh(), drawn_faces(model, model.GetMesh())
        assert expected and expected <= drawn_faces(model, shown)
        assert shown.GetNumberOfCells() < whole / 2 and model.GetMesh().GetNumberOfCells() == whole

    display.SetVisibility2D(True)  # The other slices cut through the inside too.
    assert display.GetOutputMesh().GetNumberOfCells() == whole
    display.SetVisibility2D(False)
    clipping.clip(model, None)
    assert display.GetOutputMesh().GetNumberOfCells() == whole
    slicer.mrmlScene.RemoveNode(model)
    assert model not in clipping._previews
