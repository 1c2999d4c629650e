"""Turning a result's atlases into files that a scene reads."""

import hashlib
from pathlib import Path

import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.align.working_grid import in_order_of
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.parcels import FIRST_NUMBER, UNKNOWN
from MorphoSegLogic.spec.slicer.parcels import ReturnedAtlas, write_atlas_list
from MorphoSegLogic.spec.stages.atlas import atlas_files


def write_atlases(result: Result, folder: Path) -> None:
    """Write the arrays of each atlas of a result into `folder`, and their list. Raises InputError if one is damaged."""
    returned = []
    for at, (name, files) in enumerate(atlas_files(result.folder).items()):
        needed = (*files.labels.values(), files.volume, files.table)
        if not all(map(result.has, needed)):
            continue
        stamp = hashlib.sha256(b"".join(result.path(file).read_bytes() for file in needed)).hexdigest()
        annotations = {side: result.annotation(file) for side, file in files.labels.items()}
        returned.append(
            ReturnedAtlas(name, stamp, {side: each.table for side, each in annotations.items()}, f"atlas{at}.npz")
        )

        volume = in_order_of(result.volume(files.volume), nib.load(result.path(files.volume)).affine)
        numbers = [segment.label for segment in returned[-1].segments()]
        voxels = np.zeros_like(volume.data, np.int16)
        cortex = volume.data > min(FIRST_NUMBER.values())
        voxels[cortex] = np.where(np.isin(volume.data[cortex], numbers), volume.data[cortex], 0)
        by_vertex = {side: each.parcels.clip(UNKNOWN).astype(np.int16) for side, each in annotations.items()}
        np.savez(folder / returned[-1].arrays, voxels=voxels, affine=volume.affine, **by_vertex)  # type: ignore[arg-type]
    write_atlas_list(folder, returned)
