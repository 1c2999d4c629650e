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
    """A volume whose `voxels[i, j, k]` lies at `affine @ (i, j, k, 1)`, in RAS mm."""

    voxels: np.ndarray
    affine: np.ndarray

    def moved(self, matrix: np.ndarray) -> "Grid":
        """Give the same voxels under a further matrix, shape (4, 4)."""
        return Grid(self.voxels, matrix @ self.affine)

    def right_handed(self) -> "Grid":
        """Give the volume as Slicer has it after loading a scene: if it is left-handed, with its slices reversed."""
        if np.linalg.det(self.affine) > 0:
            return self
        reversal = np.diag([1, 1, -1, 1])
        reversal[2, 3] = self.voxels.shape[2] - 1
        return Grid(self.voxels[:, :, ::-1], self.affine @ reversal)

    def fingerprint(self, placed: bool = True) -> str:
        """Hash the voxels and, if `placed`, where they lie. Saving and loading a scene do not change it."""
        grid = self.right_handed() if placed else self
        digest = hashlib.sha256(np.ascontiguousarray(grid.voxels.T).data)
        if placed:
            digest.update((np.round(grid.affine, 4) + 0.0).tobytes())
        return digest.hexdigest()

    def save(self, path: Path) -> None:
        """Write it as the .npz file that the worker reads."""
        np.savez(path, voxels=self.voxels, affine=self.affine)

    @staticmethod
    def load(path: Path) -> "Grid":
        """Read an .npz file that the worker wrote."""
        with np.load(path) as stored:
            return Grid(stored["voxels"], stored["affine"])


def to_vtk(matrix: np.ndarray) -> Any:
    """Turn an array of shape (4, 4) into a vtkMatrix4x4."""
    result = vtk.vtkMatrix4x4()
    result.DeepCopy(matrix.ravel().tolist())
    return result


def from_vtk(matrix: Any) -> np.ndarray:
    """Turn a vtkMatrix4x4 into an array of shape (4, 4)."""
    return np.array([[matrix.GetElement(row, column) for column in range(4)] for row in range(4)])


def voxels_of(image: Any) -> np.ndarray:
    """Give a vtkImageData's scalars as an array indexed [i, j, k], without copying them."""
    return vtk_to_numpy(image.GetPointData().GetScalars()).reshape(image.GetDimensions()[::-1]).T


def fill(image: Any, voxels: np.ndarray) -> Any:
    """Copy an array indexed [i, j, k] into a vtkImageData, and return that image."""
    image.SetDimensions(voxels.shape)
    image.GetPointData().SetScalars(numpy_to_vtk(voxels.ravel(order="F"), deep=True))
    return image


def affine_of(volume: Any) -> np.ndarray:
    """Give a volume node's matrix (4, 4) from voxel indices to its own space, in RAS mm."""
    matrix = vtk.vtkMatrix4x4()
    volume.GetIJKToRASMatrix(matrix)
    return from_vtk(matrix)


def grid_of(volume: Any) -> Grid:
    """Give a volume node's voxels in its own space, before any parent transform. They are not copied.

    Raises:
        InputError: The volume is empty, or has several values per voxel.
    """
    image = volume.GetImageData()
    if image is None or image.GetPointData().GetScalars() is None or not image.GetNumberOfPoints():
        raise InputError(f"The volume {volume.GetName()} is empty. Choose one that holds an image.")
    if image.GetNumberOfScalarComponents() != 1:
        raise InputError(f"The volume {volume.GetName()} has several values per voxel. Choose a scalar volume.")
    return Grid(voxels_of(image), affine_of(volume))


def set_grid(volume: Any, grid: Grid) -> None:
    """Copy voxels and geometry into a volume node."""
    volume.SetIJKToRASMatrix(to_vtk(grid.affine))
    volume.SetAndObserveImageData(fill(vtk.vtkImageData(), grid.voxels))


def to_world(node: Any) -> np.ndarray | None:
    """Give a node's parent transforms as one matrix (4, 4), or None if they warp."""
    parent, matrix = node.GetParentTransformNode(), vtk.vtkMatrix4x4()
    if parent and not parent.IsTransformToWorldLinear():
        return None
    slicer.vtkMRMLTransformNode.GetMatrixTransformBetweenNodes(parent, None, matrix)
    return from_vtk(matrix)


def read_transform(path: Path) -> np.ndarray:
    """Read a linear transform's file as its matrix (4, 4) to the parent, in RAS. Raises InputError otherwise."""
    node, storage = slicer.vtkMRMLLinearTransformNode(), slicer.vtkMRMLTransformStorageNode()
    storage.SetFileName(str(path))
    if not storage.ReadData(node) or not node.IsLinear():
        raise InputError(f"{path.name} is no linear transform. Delete it from the result folder, and resume the run.")
    return slicer.util.arrayFromTransformMatrix(node)


def between(source: Any, target: Any) -> np.ndarray:
    """Give the matrix (4, 4) from one node's own space to another's. Raises InputError across a warp."""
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
    """Apply a matrix (4, 4) to points of shape (..., 3)."""
    return points @ matrix[:3, :3].T + matrix[:3, 3]
