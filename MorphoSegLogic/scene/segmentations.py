"""Label volumes to segmentation nodes and back."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import slicer
import vtk

from MorphoSegLogic.scene.grids import Grid, fill, from_vtk, grid_of, to_vtk, voxels_of
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.slicer.segments import Segment, unnamed

_LABELMAP = "Binary labelmap"
_REFERENCE = "Reference image geometry"


def set_labels(node: Any, grid: Grid, declared: Sequence[Segment], keep_empty: bool = False) -> None:
    """Replace a node's segments by one for each label that occurs, all in one shared labelmap.

    Args:
        node: A segmentation node.
        grid: Labels from 0 to 32,767, placed in the node's own space.
        declared: The ID, name, colour and concept of each label. Others get a plain grey segment.
        keep_empty: Also make the declared segments that have no voxel.
    """
    counts = np.bincount(grid.voxels.ravel(order="K"))
    present = [int(label) for label in np.flatnonzero(counts) if label]
    known = {segment.label for segment in declared}
    wanted = [segment for segment in declared if keep_empty or segment.label in present]
    wanted += [unnamed(label) for label in present if label not in known]

    image = fill(slicer.vtkOrientedImageData(), grid.voxels.astype(np.uint8 if len(counts) <= 256 else np.int16))
    image.SetImageToWorldMatrix(to_vtk(grid.affine))
    segmentation = node.GetSegmentation()
    had_surfaces = segmentation.ContainsRepresentation("Closed surface")
    segmentation.RemoveAllSegments()
    segmentation.SetSourceRepresentationName(_LABELMAP)
    segmentation.SetConversionParameter(_REFERENCE, slicer.vtkSegmentationConverter.SerializeImageGeometry(image))
    for description in wanted:
        segment = slicer.vtkSegment()
        segment.SetName(description.name)
        segment.SetColor([value / 255 for value in description.colour])
        segment.SetTerminology(description.terminology)
        segment.SetLabelValue(description.label)
        segment.AddRepresentation(_LABELMAP, image)
        segmentation.AddSegment(segment, description.id)
    if had_surfaces:
        node.CreateClosedSurfaceRepresentation()


def labels_of(node: Any, declared: Sequence[Segment]) -> Grid:
    """Give the labels of a node that `set_labels` filled, as the user has left them, on the grid that they came with.

    Raises:
        InputError: Segments overlap, one is no known structure, or the node has no labelmap.
    """
    segmentation = node.GetSegmentation()
    foreign = foreign_segments(node, declared)
    ids = [id_ for id_ in segmentation.GetSegmentIDs() if id_ not in foreign]
    geometry = slicer.vtkOrientedImageData()
    reference = segmentation.GetConversionParameter(_REFERENCE)
    slicer.vtkSegmentationConverter.DeserializeImageGeometry(reference, geometry, False)
    return _merged(node, {id_: _label(node, id_, declared) for id_ in ids}, geometry)


def foreign_segments(node: Any, declared: Sequence[Segment]) -> dict[str, str]:
    """Find the segments that a user has added to a node and that do not count. Returns their names by ID.

    In a mask, those are all with another name than the mask's own. Among labels, they are the unknown ones that are
    still empty; one that is painted makes `labels_of` refuse.
    """
    segmentation, known = (
        node.GetSegmentation(),
        {each.id for each in declared} | {each.name.lower() for each in declared},
    )
    names = {id_: segmentation.GetSegment(id_).GetName() for id_ in segmentation.GetSegmentIDs() if id_ not in known}
    unknown = {id_: name for id_, name in names.items() if name.strip().lower() not in known}
    return {id_: name for id_, name in unknown.items() if len(declared) == 1 or not mask_of(node, id_)}


def mask_of(node: Any, segment_id: str = "") -> Grid | None:
    """Give the non-zero voxels of a volume, or one segment of a segmentation, or all its segments.

    Returns:
        0 and 1 in the node's own space; None if no voxel is inside.

    Raises:
        InputError: The volume is empty, or there is no such segment.
    """
    if node.IsA("vtkMRMLVolumeNode"):
        grid = grid_of(node)
    else:
        segmentation = node.GetSegmentation()
        ids = [segment_id] if segment_id else list(segmentation.GetSegmentIDs())
        if segment_id and not segmentation.GetSegment(segment_id):
            raise InputError(f"{node.GetName()} has no segment {segment_id!r}. Choose another segment, or no mask.")
        node.CreateBinaryLabelmapRepresentation()
        extent = slicer.vtkSegmentation.EXTENT_UNION_OF_EFFECTIVE_SEGMENTS_AND_REFERENCE_GEOMETRY
        common = segmentation.DetermineCommonLabelmapGeometry(extent, None) if ids else ""
        geometry = slicer.vtkOrientedImageData()
        if not common or not slicer.vtkSegmentationConverter.DeserializeImageGeometry(common, geometry, False):
            return None
        grid = _merged(node, dict.fromkeys(ids, 1), geometry)
    return Grid((grid.voxels != 0).astype(np.uint8), grid.affine) if grid.voxels.any() else None


def _label(node: Any, segment_id: str, declared: Sequence[Segment]) -> int:
    """By ID or, for a segment that the user has added, by name."""
    name = node.GetSegmentation().GetSegment(segment_id).GetName()
    by_id = {segment.id: segment.label for segment in declared}
    by_name = {segment.name.lower(): segment.label for segment in declared}
    if label := by_id.get(segment_id) or by_name.get(name.strip().lower()):
        return label
    if number := re.fullmatch(r"label_(\d+)", segment_id):
        return int(number[1])
    raise InputError(
        f"The segment {name!r} of {node.GetName()} is no structure that MorphoSeg knows. "
        f"Remove it, or give it a name such as {declared[0].name!r}."
    )


def _merged(node: Any, labels: dict[str, int], geometry: Any) -> Grid:
    matrix, corner = vtk.vtkMatrix4x4(), np.eye(4)
    geometry.GetImageToWorldMatrix(matrix)
    corner[:3, 3] = geometry.GetExtent()[::2]
    affine = from_vtk(matrix) @ corner
    merged = np.zeros(geometry.GetDimensions(), np.uint8, order="F")
    segmentation = node.GetSegmentation()
    if labels and not segmentation.ContainsRepresentation(_LABELMAP):
        raise InputError(f"{node.GetName()} has no labelmap. Create its binary labelmap in the Segmentations module.")
    # A layer at a time: Slicer's own merge takes a pass over the volume for each segment.
    layers: dict[int, list[str]] = {}
    for id_ in labels:
        layers.setdefault(segmentation.GetLayerIndex(id_), []).append(id_)
    for layer, ids in layers.items():
        image, on_grid = segmentation.GetLayerDataObject(layer), slicer.vtkOrientedImageData()
        if image.IsEmpty():
            continue
        slicer.vtkOrientedImageDataResample.ResampleOrientedImageToReferenceOrientedImage(image, geometry, on_grid)
        if on_grid.IsEmpty():
            continue
        values = [segmentation.GetSegment(id_).GetLabelValue() for id_ in ids]
        table = np.zeros(max(values) + 2, np.uint8)
        table[values] = [labels[id_] for id_ in ids]
        found = table.take(voxels_of(on_grid).T.astype(np.int32), mode="clip").T
        offset = np.subtract(on_grid.GetExtent()[::2], geometry.GetExtent()[::2])
        window = tuple(slice(start, start + length) for start, length in zip(offset, found.shape, strict=True))
        if merged.any() and (clash := (found != 0) & (merged[window] != 0) & (found != merged[window])).any():
            pair = (found[clash][0], merged[window][clash][0])
            names = [segmentation.GetSegment(id_).GetName() for id_, label in labels.items() if label in pair]
            raise InputError(
                f"{' and '.join(names)} overlap in {node.GetName()}, and a voxel can have only one label. In Segment "
                'Editor, subtract one from the other with "Logical operators", and paint with "Overwrite all".'
            )
        np.copyto(merged[window], found, where=found != 0)
    return Grid(merged, affine)
