"""Volumes as plain arrays with a matrix, and the matrices between nodes."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import slicer
import vtk
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy

from MorphoSegLogic.spec import InputError


@dataclass(frozen=True)
class Grid:
    """`voxels[i, j, k]` lies at `affine @ (i, j, k, 1)`."""

    voxels: np.ndarray
    affine: np.ndarray

    def moved(self, matrix: np.ndarray) -> "Grid":
        return Grid(self.voxels, matrix @ self.affine)

    def fingerprint(self, placed: bool = True) -> str:
        """Of the voxels and, if `placed`, of where they lie."""
        digest = hashlib.sha256(np.ascontiguousarray(self.voxels.T).data)
        if placed:
            digest.update((np.round(self.affine, 4) + 0.0).tobytes())
        return digest.hexdigest()

    def save(self, path: Path) -> None:
        np.savez(path, voxels=self.voxels, affine=self.affine)

    @staticmethod
    def load(path: Path) -> "Grid":
        with np.load(path) as stored:
            return Grid(stored["voxels"], stored["affine"])


def to_vtk(matrix: np.ndarray) -> Any:
    result = vtk.vtkMatrix4x4()
    result.DeepCopy(matrix.ravel().tolist())
    return result


def from_vtk(matrix: Any) -> np.ndarray:
    return np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(4)])


def voxels_of(image: Any) -> np.ndarray:
    """A view of the image's scalars."""
    return vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1]).T


def fill(image: Any, voxels: np.ndarray) -> Any:
    image.SetDimensions(voxels.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(voxels.ravel(order="F"), deep=True))
    return image


def affine_of(volume: Any) -> np.ndarray:
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return from_vtk(matrix)


def grid_of(volume: Any) -> Grid:
    """A volume node's voxels in its own space, before any parent transform."""
    image = volume.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None or not image.GetNumberOfPoints():
        raise InputError(f"The volume {volume.GetName()} is empty. Choose one that holds an image.")
    if image.GetNumberOfScalarComponents() != 1:
        raise InputError(f"The volume {volume.GetName()} has several values per voxel. Choose a scalar volume.")
    return Grid(voxels_of(image), affine_of(volume))


def set_grid(volume: Any, grid: Grid) -> None:
    volume.SetIJKToRASMatrix(to_vtk(grid.affine))
    volume.SetAndObserveImageData(fill(vtk.vtkImageData(), grid.voxels))


def to_world(node: Any) -> np.ndarray | None:
    """The node's parent transforms as one matrix, or None if they warp."""
    parent, matrix = node.GetParentTransformNode(), vtk.vtkMatrix4x4()
    if parent and not parent.IsTransformToWorldLinear():
        return None
    slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(parent, None, matrix)
    return from_vtk(matrix)


def read_transform(path: Path) -> np.ndarray:
    node, storage = slicer.vtkMRMLLinearTransformNode(), slicer.vtkMRMLTransformStorageNode()
    storage.SetFileName(str(path))
    if not storage.ReadData(node) or not node.IsLinear():
        raise InputError(f"{path.name} is no linear transform. Delete it from the result folder, and resume the run.")
    return slicer.util.arrayFromTransformMatrix(node)


def between(source: Any, target: Any) -> np.ndarray:
    """From the own space of one node to that of another."""
    if source.GetTransformNodeID() == target.GetTransformNodeID():
        return np.eye(4)
    first, second = to_world(source), to_world(target)
    if first is None or second is None:
        raise InputError(
            f"A nonlinear transform lies between {source.GetName()} and {target.GetName()}. "
            "Harden it, or put both under the same transform."
        )
    return np.linalg.inv(second) @ first


def moved_points(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return points @ matrix[:3, :3].T + matrix[:3, 3]
