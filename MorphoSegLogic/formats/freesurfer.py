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
    """256 voxels of 1 mm each way around `centre`. Surface RAS is the world less that centre."""

    centre: np.ndarray

    @property
    def affine(self) -> np.ndarray:
        return nib.affines.from_matvec(
            _LEFT_INFERIOR_ANTERIOR, self.centre - _LEFT_INFERIOR_ANTERIOR @ np.full(3, _SIZE / 2)
        )

    def encode_image(self, volume: Volume) -> bytes:
        """In 8 bits, cut off at 255."""
        values = resample(volume.data, np.linalg.inv(volume.affine) @ self.affine, (_SIZE,) * 3)
        return self._encode(np.rint(values.clip(0, 255)).astype(np.uint8))

    def encode_labels(self, volume: Volume) -> bytes:
        return self._encode(resample_labels(volume.data, np.linalg.inv(volume.affine) @ self.affine, (_SIZE,) * 3))

    def encode_surface(self, mesh: Mesh) -> bytes:
        """`mesh` is in the world. The footer lets viewers put it back there."""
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
                write_geometry(path, mesh.vertices - self.centre, mesh.faces, _STAMP, footer)
                return path.read_bytes()
        except OSError as error:
            raise MorphoSegError(
                f"A surface cannot be written in the temporary folder ({error}). "
                "Free some space there, or set TMPDIR to another folder."
            ) from error

    def _encode(self, data: np.ndarray) -> bytes:
        return gzip.compress(nib.MGHImage(data, self.affine).to_bytes(), 1, mtime=0)


def encode_vertex_values(values: np.ndarray, face_count: int) -> bytes:
    buffer = io.BytesIO()
    write_morph_data(buffer, values, face_count)
    return buffer.getvalue()


def encode_xfm(world_to_mni: np.ndarray) -> bytes:
    rows = "\n".join(" ".join(f"{value:.8f}" for value in row) for row in world_to_mni[:3])
    return f"MNI Transform File\n% MorphoSeg\n\nTransform_Type = Linear;\nLinear_Transform =\n{rows};\n".encode()
