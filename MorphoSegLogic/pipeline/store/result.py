"""Reading a result folder."""

import copy
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from MorphoSegLogic.anatomy.align.alignment import Alignment
from MorphoSegLogic.anatomy.align.working_grid import in_ras_order
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats import gifti
from MorphoSegLogic.formats.markups import read_markups
from MorphoSegLogic.formats.nifti import Stored, read_nifti
from MorphoSegLogic.intensity.resampling import resample_labels
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.align import T1

Content = TypeVar("Content")


class Result:
    """The files of a result folder, by their declarations in `spec`. Each call returns arrays of its own.

    Volumes come with their axes in the order closest to RAS, whatever the order in the file. Meshes are in RAS mm.
    """

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._cache: dict[ResultFile, Any] = {}

    def path(self, file: ResultFile) -> Path:
        return self.folder / file.path

    def has(self, file: ResultFile) -> bool:
        return self.path(file).is_file()

    def volume(self, file: ResultFile) -> Volume:
        """An image or label volume on its own grid."""
        return self._read(file, _read_in_ras_order).values()

    def labels(self, file: ResultFile) -> Volume:
        """A label volume as uint8 on the working grid, even if a user saved it on another."""
        volume = self.volume(file)
        if volume.data.dtype != np.uint8:
            whole = np.rint(np.nan_to_num(volume.data))
            if whole.min() < 0 or whole.max() > 255:
                raise InputError(f"{self.path(file)} holds labels outside 0 to 255. Use the numbers of the original.")
            volume = volume.holding(whole.astype(np.uint8))
        return self._on_working_grid(volume)

    def mask(self, file: ResultFile) -> Volume:
        """The non-zero voxels of a volume, on the working grid."""
        volume = self.volume(file)
        found = self._on_working_grid(volume.holding((np.abs(volume.data) > 0).view(np.uint8)))
        return found.holding(found.data.view(bool))

    def mesh(self, file: ResultFile) -> Mesh:
        return copy.deepcopy(self._read(file, gifti.read_surface))

    def values(self, file: ResultFile) -> np.ndarray:
        """One value for each vertex of a surface."""
        return self._read(file, gifti.read_values).copy()

    def points(self, file: ResultFile) -> dict[str, np.ndarray]:
        return copy.deepcopy(self._read(file, read_markups))

    def json(self, file: ResultFile) -> Any:
        return copy.deepcopy(self._read(file, lambda path: json.loads(path.read_bytes())))

    def arrays(self, file: ResultFile) -> dict[str, np.ndarray]:
        return copy.deepcopy(self._read(file, _read_arrays))

    def alignment(self, file: ResultFile) -> Alignment:
        return Alignment.from_arrays(self.arrays(file))

    def _on_working_grid(self, volume: Volume) -> Volume:
        grid = self._read(T1, _read_in_ras_order).volume
        matrix = np.linalg.inv(volume.affine) @ grid.affine
        if volume.data.shape == grid.data.shape and np.allclose(matrix, np.eye(4), atol=1e-4):
            return grid.holding(volume.data)
        return grid.holding(resample_labels(volume.data, matrix, grid.data.shape))

    def _read(self, file: ResultFile, reader: Callable[[Path], Content]) -> Content:
        path = self.path(file)
        if file not in self._cache:
            if not path.is_file():
                raise InputError(f"{path} ({file.about}) is missing. Finish the run with --resume.")
            try:
                self._cache[file] = reader(path)
            except MemoryError:
                raise
            except Exception as error:  # The readers raise a dozen kinds for a damaged file.
                raise InputError(
                    f"{path} cannot be read ({error}). Save it again, or delete it and run with --resume."
                ) from error
        return self._cache[file]


def _read_in_ras_order(path: Path) -> Stored:
    stored = read_nifti(path)
    volume = in_ras_order(stored.volume)
    return Stored(volume.holding(np.ascontiguousarray(volume.data)), stored.slope)


def _read_arrays(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as archive:
        return dict(archive)
