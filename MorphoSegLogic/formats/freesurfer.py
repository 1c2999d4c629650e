"""FreeSurfer's files, as MNE reads them. Surfaces are in the "surface RAS" of a conformed volume."""

import gzip
from dataclasses import dataclass

import nibabel as nib
import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.intensity.resampling import resample, resample_labels
from MorphoSegLogic.meshing import Mesh

_SIZE = 256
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
        axes = zip(("xras  ", "yras  ", "zras  ", "cras  "), (*_LEFT_INFERIOR_ANTERIOR.T, self.centre), strict=True)
        footer = ["valid = 1  # volume info valid", "filename = T1.mgz", "volume = 256 256 256", "voxelsize = 1 1 1"]
        footer += [f"{name} = {x:.6f} {y:.6f} {z:.6f}" for name, (x, y, z) in axes]
        return b"".join(
            [
                b"\xff\xff\xfecreated by MorphoSeg\n\n",
                np.array([len(mesh.vertices), len(mesh.faces)], ">i4").tobytes(),
                (mesh.vertices - self.centre).astype(">f4").tobytes(),
                mesh.faces.astype(">i4").tobytes(),
                np.array([2, 0, 20], ">i4").tobytes(),
                "\n".join([*footer, ""]).encode(),
            ]
        )

    def _encode(self, data: np.ndarray) -> bytes:
        return gzip.compress(nib.MGHImage(data, self.affine).to_bytes(), 1, mtime=0)


def encode_vertex_values(values: np.ndarray, face_count: int) -> bytes:
    return b"\xff\xff\xff" + np.array([len(values), face_count, 1], ">i4").tobytes() + values.astype(">f4").tobytes()


def encode_xfm(world_to_mni: np.ndarray) -> bytes:
    rows = "\n".join(" ".join(f"{value:.8f}" for value in row) for row in world_to_mni[:3])
    return f"MNI Transform File\n% MorphoSeg\n\nTransform_Type = Linear;\nLinear_Transform =\n{rows};\n".encode()
