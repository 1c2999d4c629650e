"""A head's atlases in the scene: for each a segmentation, a table, and an array on the cortical surfaces.

They only show the result. Parcels follow from the surfaces, so corrections are made in `brain_labels`.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from MorphoSegLogic.scene import tables, viewers
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.grids import Grid
from MorphoSegLogic.scene.segmentations import set_labels
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.labels import SIDES
from MorphoSegLogic.spec.parcels import DESIKAN_NAME, FIRST_NUMBER, UNKNOWN, read_parcel_table
from MorphoSegLogic.spec.slicer.messages import RESULT, RETURNED
from MorphoSegLogic.spec.slicer.nodes import LAYERS
from MorphoSegLogic.spec.slicer.parcels import ReturnedAtlas, read_atlas_list
from MorphoSegLogic.spec.stages.atlas import atlas_files

_NO_CORTEX = (0.6, 0.6, 0.6)


@dataclass(frozen=True)
class Arrived:
    """One atlas as read from the worker's folder.

    Attributes:
        atlas: Its name and tables.
        grid: Its voxels, in the T1's own space.
        by_vertex: By side, the parcel of each vertex.
        rows: Those of its `parcels.csv`.
    """

    atlas: ReturnedAtlas
    grid: Grid
    by_vertex: dict[str, np.ndarray]
    rows: list[dict[str, Any]]


def read_all(folder: Path, frame: np.ndarray) -> list[Arrived]:
    """Read the atlases in the worker's temporary `folder`. `frame` (4, 4) took the T1's own space to the worker's."""
    found, files = [], atlas_files(folder / RESULT)
    for atlas in read_atlas_list(folder / RETURNED):
        with np.load(path := folder / RETURNED / atlas.arrays) as stored:
            by_vertex = {side: stored[side] for side in SIDES}
        rows = read_parcel_table(folder / RESULT / files[atlas.name].table.path)
        found.append(Arrived(atlas, Grid.load(path).moved(np.linalg.inv(frame)), by_vertex, rows))
    return found


def take_in(case: Case, arrived: list[Arrived]) -> None:
    """Make the scene hold these atlases and no others. The cortical surfaces must be up to date."""
    before, stamps = case.recall("atlases", {}), {each.atlas.name: each.atlas.stamp for each in arrived}
    for name in before.keys() - stamps.keys():
        for role in ("parcels", "parcel_table", *(f"parcel_colours.{side}" for side in SIDES)):
            case.remove(f"{role}.{name}")
        for _, model in _surfaces(case):
            model.GetMesh().GetPointData().RemoveArray(array_name(name))
    for each in arrived:
        name = each.atlas.name
        if is_new := before.get(name) != each.atlas.stamp or not all(nodes_of(case, name)):
            _fill_nodes(case, each)
        for side, model in _surfaces(case):
            data, parcels = model.GetMesh().GetPointData(), each.by_vertex[side]
            if (is_new or not data.HasArray(array_name(name))) and len(parcels) == model.GetMesh().GetNumberOfPoints():
                array = numpy_to_vtk(parcels, deep=True)
                array.SetName(array_name(name))
                data.AddArray(array)
                model.GetMesh().Modified()
    case.remember("atlases", stamps)


def names(case: Case) -> list[str]:
    """List the names of the head's atlases, Desikan's first."""
    return list(case.recall("atlases", {}))


def array_name(atlas: str) -> str:
    """Give the name of the surfaces' point array that has each vertex's place in the atlas's table."""
    return f"parcels.{atlas}"


def nodes_of(case: Case, atlas: str) -> tuple[Any, Any]:
    """Give an atlas's segmentation node and its table node, or None for one that is not there."""
    return case.reference(f"parcels.{atlas}"), case.reference(f"parcel_table.{atlas}")


def segmentations(case: Case) -> list[Any]:
    """List the segmentation nodes of all the head's atlases."""
    return [node for name in names(case) if (node := nodes_of(case, name)[0])]


def chosen(case: Case) -> str:
    """Give the name of the atlas that the view `parcels` shows."""
    return name if (name := case.recall("atlas")) in names(case) else DESIKAN_NAME


def require(case: Case, atlas: str) -> None:
    """Raise InputError unless the head has this atlas."""
    if atlas not in names(case):
        cure = f"Choose from: {', '.join(names(case))}." if names(case) else "Run the stage atlas first."
        raise InputError(f"{case.t1.GetName()} has no atlas {atlas!r}. {cure}")


def show_chosen(case: Case) -> None:
    """Colour the cortical surfaces by the chosen atlas, and show its segmentation in the slices."""
    atlas = chosen(case)
    for node in segmentations(case):
        node.SetDisplayVisibility(node is nodes_of(case, atlas)[0])
    for side, model in _surfaces(case):
        display, colours = model.GetDisplayNode(), case.reference(f"parcel_colours.{side}.{atlas}")
        if colours and model.GetMesh().GetPointData().HasArray(array_name(atlas)):
            display.SetActiveScalar(array_name(atlas), vtk.vtkAssignAttribute.POINT_DATA)
            display.SetAndObserveColorNodeID(colours.GetID())
            display.SetScalarRangeFlag(display.UseManualScalarRange)
            display.SetScalarRange(-0.5, colours.GetNumberOfColors() - 0.5)
            display.SetScalarVisibility(True)


def listed(case: Case, atlas: str) -> dict[str, str]:
    """Give the names of an atlas's parcels by their segment IDs."""
    segmentation = node.GetSegmentation() if (node := nodes_of(case, atlas)[0]) else None
    return {id_: segmentation.GetSegment(id_).GetName() for id_ in segmentation.GetSegmentIDs()} if segmentation else {}


def jump_to(case: Case, atlas: str, segment_id: str) -> np.ndarray:
    """Move the slices to the vertex of a parcel that lies nearest to its centre.

    Returns:
        That place in the scene's world, in RAS mm, shape (3,).

    Raises:
        InputError: The head has no such atlas, or no cortex in such a parcel.
    """
    require(case, atlas)
    side, number = segment_id[:2], case.recall(f"parcel_numbers.{atlas}", {}).get(segment_id)
    model = case.node(f"{side}.central") if number else None
    array = model.GetMesh().GetPointData().GetArray(array_name(atlas)) if model else None
    if not model or not array or not (inside := vtk_to_numpy(array) == number - FIRST_NUMBER[side]).any():
        raise InputError(f"{case.t1.GetName()} has no cortex in a parcel {segment_id!r} of {atlas}. Choose another.")
    points = slicer.util.arrayFromModelPoints(model)[inside].astype(float)
    place = viewers.in_world(case, points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])
    viewers.jump_to(place)
    return place


def _surfaces(case: Case) -> list[tuple[str, Any]]:
    return [(side, model) for side in SIDES for layer in LAYERS if (model := case.node(f"{side}.{layer}"))]


def _fill_nodes(case: Case, arrived: Arrived) -> None:
    name, segments = arrived.atlas.name, arrived.atlas.segments()
    title, (node, table) = "parcels" if name == DESIKAN_NAME else f"{name} parcels", nodes_of(case, name)
    if not node:
        node = case.add(f"parcels.{name}", "vtkMRMLSegmentationNode", title)
        node.GetDisplayNode().SetVisibility(False)
        node.GetDisplayNode().SetVisibility2DOutline(False)
    with slicer.util.NodeModify(node):
        set_labels(node, arrived.grid, segments)
    case.remember(f"parcel_numbers.{name}", {segment.id: segment.label for segment in segments})
    table = table or case.add(f"parcel_table.{name}", "vtkMRMLTableNode", f"sizes of {title}")
    with slicer.util.NodeModify(table):
        tables.set_parcels(table, arrived.rows, {segment.label: segment.name for segment in segments})
    for side, entries in arrived.atlas.tables.items():
        colours = case.helper(f"parcel_colours.{side}.{name}", "vtkMRMLColorTableNode")
        with slicer.util.NodeModify(colours):
            colours.SetTypeToUser()
            colours.SetNumberOfColors(len(entries))
            for place, parcel in enumerate(entries):
                colour = _NO_CORTEX if place == UNKNOWN else [value / 255 for value in parcel.colour]
                colours.SetColor(place, parcel.name, *colour, 1.0)
