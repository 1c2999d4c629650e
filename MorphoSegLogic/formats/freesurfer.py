"""FreeSurfer's files, as MNE reads them. Surfaces are in the "surface RAS" of a conformed volume."""

import gzip
import io
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import nibabel as nib
import numpy as np
from nibabel.freesurfer import write_geometry, write_morph_data

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.meshing import Mesh
from MorphoSegLogic.spec.errors import MorphoSegError

_SIZE = 256
_STAMP = "created by MorphoSeg"  # In place of nibabel's, which names the user and the time.
_LEFT_INFERIOR_ANTERIOR = np.array([[-1.0, 0, 0], [0, 0, 1], [0, -1, 0]])


@dataclass(frozen=True)
class ConformedSpace:
    """FreeSurfer's conformed grid of 256 voxels of 1 mm each way, and the files that belong to it.

    Attributes:
        centre: The middle of the grid in RAS mm, shape (3,). FreeSurfer's surface RAS is the world less this point.
    """

    centre: np.ndarray

    @property
    def affine(self) -> np.ndarray:
        """The 4 x 4 matrix from a voxel's index to RAS mm. The axes run left, down and forward."""
        return nib.affines.from_matvec(
            _LEFT_INFERIOR_ANTERIOR, self.centre - _LEFT_INFERIOR_ANTERIOR @ np.full(3, _SIZE / 2)
        )

    def encode_image(self, volume: Volume) -> bytes:
        """Return the bytes of an .mgz file of an image on this grid, rounded to 8 bits and cut off at 255."""
        values = resample(volume.data, np.linalg.inv(volume.affine) @ self.affine, (_SIZE,) * 3)
        return self._encode(np.rint(values.clip(0, 255)).astype(np.uint8))

    def encode_labels(self, volume: Volume) -> bytes:
        """Return the bytes of an .mgz file of labels of uint8 or int16, carried to this grid by the nearest voxel."""
        matrix = np.linalg.inv(volume.affine) @ self.affine
        low = resample_labels(volume.data.astype(np.uint8), matrix, (_SIZE,) * 3)
        if volume.data.dtype == np.uint8:
            return self._encode(low)
        high = resample_labels((volume.data // 256).astype(np.uint8), matrix, (_SIZE,) * 3)
        return self._encode(high.astype(np.int16) << 8 | low)

    def encode_sphere(self, sphere: Mesh) -> bytes:
        """Do as `encode_surface` for a sphere, which stays about the origin with its very coordinates."""
        return self._encode_surface(sphere.vertices, sphere.faces)

    def encode_surface(self, mesh: Mesh) -> bytes:
        """Encode a surface as FreeSurfer's `lh.white` and its like.

        Args:
            mesh: In RAS mm.

        Returns:
            The file's bytes: the mesh in surface RAS, and the footer by which viewers put it back in the world.

        Raises:
            MorphoSegError: The temporary folder cannot be written.
        """
        return self._encode_surface(mesh.vertices - self.centre, mesh.faces)

    def _encode_surface(self, vertices: np.ndarray, faces: np.ndarray) -> bytes:
        footer = {
            "head": [2, 0, 20],
            "valid": "1  # volume info valid",
            "filename": "T1.mgz",
            "volume": (_SIZE,) * 3,
            "voxelsize": (1, 1, 1),
            **dict(zip(("xras", "yras", "zras"), _LEFT_INFERIOR_ANTERIOR.T, strict=True)),
            "cras": self.centre,
        }
        try:
            with TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # nibabel writes surfaces only to files.
                path = Path(folder, "surface")
                write_geometry(path, vertices, faces, _STAMP, footer)
                return path.read_bytes()
        except OSError as error:
            raise MorphoSegError(
                f"A surface cannot be written in the temporary folder ({error}). "
                "Free some space there, or set TMPDIR to another folder."
            ) from error

    def _encode(self, data: np.ndarray) -> bytes:
        return gzip.compress(nib.MGHImage(data, self.affine).to_bytes(), 1, mtime=0)


def encode_vertex_values(values: np.ndarray, face_count: int) -> bytes:
    """Encode one value for each vertex as FreeSurfer's `lh.curv` and its like.

    Args:
        values: Shape (vertices,).
        face_count: The number of the surface's triangles, which the header holds.

    Returns:
        The file's bytes.
    """
    buffer = io.BytesIO()
    write_morph_data(buffer, values, face_count)
    return buffer.getvalue()


def encode_xfm(world_to_mni: np.ndarray) -> bytes:
    """Return the bytes of a `talairach.xfm`, given the 4 x 4 matrix from the scan's RAS mm to MNI mm."""
    rows = "\n".join(" ".join(f"{value:.8f}" for value in row) for row in world_to_mni[:3])
    return f"MNI Transform File\n% MorphoSeg\n\nTransform_Type = Linear;\nLinear_Transform =\n{rows};\n".encode()
