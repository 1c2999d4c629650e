"""Smooth surfaces of labels, for display only: cerebellum, brainstem and lesion."""

import numpy as np
from scipy import ndimage
from vtkmodules.util.numpy_support import numpy_to_vtk, vtk_to_numpy
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.meshing.mesh import Mesh

_SMOOTHING_VOXELS = 0.9
_MARGIN_VOXELS = 4


def label_surface(mask: Volume) -> Mesh:
    """Give the boundary of a mask that is not empty, in RAS mm and wound outward. Its topology is not guaranteed."""
    (box,) = ndimage.find_objects(mask.data.astype(np.uint8))
    blurred = ndimage.gaussian_filter(np.pad(mask.data[box], _MARGIN_VOXELS).astype(np.float32), _SMOOTHING_VOXELS)
    image, contour = vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(blurred.shape)
    image.SetOrigin([part.start - _MARGIN_VOXELS for part in box])
    image.GetPointData().SetScalars(numpy_to_vtk(blurred.ravel(order="F"), deep=True))
    contour.SetInputData(image)
    contour.SetValue(0, 0.5 * float(blurred.max()))  # Even a few voxels get a surface.
    contour.ComputeNormalsOff()
    contour.Update()
    surface = contour.GetOutput()
    vertices = transform_points(mask.affine, vtk_to_numpy(surface.GetPoints().GetData()).astype(float))
    faces = vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3).astype(np.int32)
    return Mesh(vertices, faces if np.linalg.det(mask.affine) > 0 else faces[:, ::-1].copy())
