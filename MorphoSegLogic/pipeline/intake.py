"""Taking the user's scans and masks into the result folder."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from MorphoSegLogic.anatomy.volume import Volume
from MorphoSegLogic.anatomy.working_grid import in_ras_order, to_working_grid
from MorphoSegLogic.formats.images import read_image
from MorphoSegLogic.formats.nifti import Stored, encode_nifti
from MorphoSegLogic.pipeline.job import Job
from MorphoSegLogic.pipeline.record import Record
from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages import STAGES
from MorphoSegLogic.spec.stages.align import SCAN, T1

_GIVEN = (given.PD, *given.MASKS.values())


@dataclass(frozen=True)
class Intake:
    """Everything is read, and refused if need be, before the result folder is touched."""

    t1: Stored
    voxel_mm: list[float]
    extras: dict[ResultFile, Stored]

    @classmethod
    def read(cls, t1: str | Path, pd: str | Path | None, masks: Mapping[str, str | Path]) -> "Intake":
        for name in masks:
            if name not in given.MASKS:
                raise InputError(f"A mask cannot be given as {name!r}. Choose from: {', '.join(given.MASKS)}.")
        scan = _read_scan(t1)
        extras = {given.MASKS[name]: _read_mask(path) for name, path in masks.items()}
        if pd is not None:
            extras[given.PD] = Stored.quantised(_read_scan(pd))
        return cls(Stored.quantised(to_working_grid(scan)), list(in_ras_order(scan).spacing), extras)

    def store(self, job: Job, record: Record, resume: bool) -> None:
        finished = resume and job.has(T1) and job.has(SCAN)
        if not (finished and _same_image(job.volume(T1), in_ras_order(self.t1.values()))):
            _start_over(record, resume)
            job.write_stored(T1, self.t1)
            job.write_json(SCAN, {"voxel_mm": self.voxel_mm})
        for file, stored in self.extras.items():
            content = encode_nifti(stored.volume, stored.slope)
            if record.is_edited(file) and job.path(file).read_bytes() != content:
                raise InputError(
                    f"{job.path(file)} was edited in the result folder, and the new one would replace it. "
                    "Move it away, or resume without giving another."
                )
            record.write(file, content)


def edited_files(record: Record) -> list[str]:
    files = (T1, SCAN, *_GIVEN, *(file for stage in STAGES for file in stage.outputs))
    return [file.path for file in files if record.is_edited(file)]


def _start_over(record: Record, resume: bool) -> None:
    if edits := ", ".join(edited_files(record)):
        if resume:
            raise InputError(f"{record.folder} holds edits of another scan ({edits}). Give that scan, or a new folder.")
        raise InputError(f"{record.folder} holds edits ({edits}). Add --resume to keep them, or give a new folder.")
    record.steps.clear()
    record.save()
    for path in list(record.written):
        record.discard(ResultFile(path, ""))


def _read_scan(path: str | Path) -> Volume:
    scan = read_image(path)
    if min(scan.data.shape) < 2:
        raise InputError(f"{path} is a single slice. Give a 3D scan of the whole head.")
    return scan.holding(np.nan_to_num(scan.data.astype(np.float32), nan=0, posinf=0, neginf=0))


def _read_mask(path: str | Path) -> Stored:
    mask = read_image(path)
    return Stored(mask.holding((np.abs(mask.data) > 0).view(np.uint8)))


def _same_image(first: Volume, second: Volume) -> bool:
    """Up to the rounding of a trip through another file format."""
    if first.data.shape != second.data.shape or not np.allclose(first.affine, second.affine, atol=1e-3):
        return False
    return bool(np.abs(first.data - second.data).max() <= 1e-3 * first.data.max())
