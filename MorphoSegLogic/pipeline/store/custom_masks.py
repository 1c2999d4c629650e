"""Keeping the masks of the custom tissues in the result folder, each on its own grid."""

import dataclasses
import gzip
import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.formats.images import read_scan
from MorphoSegLogic.formats.nifti import encode_nifti
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec.conductivities import CONDUCTIVITIES, conductivity, read_conductivities, write_conductivities
from MorphoSegLogic.spec.custom_tissues import (
    GIVEN_TISSUES,
    INDEX,
    NUMBERS,
    CustomTissue,
    custom_name,
    read_custom_tissues,
)
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.stages.align import FROM_HEADER, AlignParameters
from MorphoSegLogic.spec.turns import turn_matrix

Requests = Mapping[str, tuple[str | Path, float | str] | None]
"""By a tissue's name: its mask's file and its conductivity in S/m, or None to remove it."""
_BEYOND_THE_SCAN = 30.0  # mm. The head model may close a skull that far outside the image.


@dataclass(frozen=True)
class CustomChanges:
    """The custom tissues that a run adds, replaces or removes.

    Attributes:
        by_name: Each one's mask and conductivity in S/m; None for one to remove.
        notes: The warnings from reading the masks, as the record keeps them.
    """

    by_name: dict[str, tuple[Volume, float] | None]
    notes: list[dict[str, Any]]

    @classmethod
    def read(cls, requests: Requests, parameters: AlignParameters, t1: str | Path) -> "CustomChanges":
        """Read and check what the user gave, before the result folder is touched.

        Args:
            requests: The changes.
            parameters: Say how the T1 was read and turned. The masks are treated alike.
            t1: The file or folder of the scan that the masks must lie on.

        Raises:
            InputError: A name, a conductivity or a mask cannot be used.
        """
        changes: dict[str, tuple[Volume, float] | None] = {}
        orientation = None if parameters.orientation == FROM_HEADER else parameters.orientation
        scan = cache(lambda: read_scan(t1, orientation))  # As it came, since a mask may share a fault of its header.
        notes: list[dict[str, Any]] = []
        for text, request in requests.items():
            if (name := custom_name(text)) in changes:
                raise InputError(f"The custom tissue {name} is given twice. Give each tissue a name of its own.")
            if request is None:
                changes[name] = None
                continue
            if not isinstance(request, tuple | list) or len(request) != 2:
                raise InputError(f"The custom tissue {name} needs a mask and a conductivity, as ('mask.nii.gz', 1.65).")
            value = conductivity(name, request[1], where="Custom tissues").siemens_per_metre
            mask = read_scan(request[0], orientation, "mask", scan())
            changes[name] = _placed(mask.volume, scan().volume, parameters.turn, request[0]), value
            notes += [
                {"code": str(note.code), "message": f"The custom tissue {name}: {note}", "position": None}
                for note in mask.notes
            ]
        return cls(changes, notes)

    def require_possible(self, folder: Path | None) -> None:
        """Raise InputError if `store` would, in this resumed folder or with None in one that starts afresh."""
        if self.by_name:
            self._applied_to(read_custom_masks(folder) if folder else {})

    def _applied_to(self, before: Mapping[CustomTissue, Volume]) -> dict[CustomTissue, Volume]:
        """Give the tissues and masks that follow from these changes. A replaced tissue keeps its number and place.

        Raises:
            InputError: One that is to be removed does not exist, or there would be too many.
        """
        tissues = {tissue.name: (tissue, mask) for tissue, mask in before.items()}
        for name in (name for name, change in self.by_name.items() if change is None):
            if not tissues.pop(name, None):
                known = ", ".join(tissue.name for tissue in before) or "none"
                raise InputError(f"There is no custom tissue {name} to remove. With --resume, the result has: {known}.")
        for name, change in self.by_name.items():
            if change is not None:
                free = sorted(set(NUMBERS) - {tissue.number for tissue, _ in tissues.values() if tissue.name != name})
                if not free:
                    raise InputError(f"A head can have {len(NUMBERS)} custom tissues. Join some of them in one mask.")
                number = tissues[name][0].number if name in tissues else free[0]
                tissues[name] = CustomTissue(name, number, change[1]), change[0]
        return dict(tissues.values())

    def store(self, record: Record) -> None:
        """Carry the changes out in a locked result folder, and in its table of conductivities if it has one."""
        if not self.by_name:
            return
        folder = record.folder
        tissues = self._applied_to(read_custom_masks(folder))
        table = read_conductivities(folder, without=self.by_name)
        if tissues:
            record.write(GIVEN_TISSUES, _encoded(tissues))
        else:
            (folder / GIVEN_TISSUES.path).unlink()
            record.discard(GIVEN_TISSUES)
        changed = tuple(f"The custom tissue {name}:" for name in self.by_name)
        kept = [note for note in record.notes.get(GIVEN_TISSUES.path, []) if not note["message"].startswith(changed)]
        record.notes[GIVEN_TISSUES.path] = kept + self.notes
        if (folder / CONDUCTIVITIES.path).is_file():
            given = {name: conductivity(name, change[1]) for name, change in self.by_name.items() if change}
            write_conductivities(folder, table | given)


def read_custom_masks(folder: Path) -> dict[CustomTissue, Volume]:
    """Read the custom tissues of a result folder in their order, each with its mask as uint8 in RAS mm.

    Raises:
        InputError: Their file is damaged.
    """
    masks, path = {}, folder / GIVEN_TISSUES.path
    for tissue in read_custom_tissues(folder):
        try:
            with zipfile.ZipFile(path) as archive:
                image = nib.Nifti1Image.from_bytes(gzip.decompress(archive.read(f"{tissue.number}.nii.gz")))
            masks[tissue] = Volume(np.ascontiguousarray(image.dataobj, np.uint8), image.affine)
        except Exception as error:  # The readers raise a dozen kinds for a damaged file.
            raise InputError(f"{path} cannot be read ({error}). Delete it, and give the tissues again.") from error
    return masks


def _placed(image: Volume, t1: Volume, turn_code: str, path: str | Path) -> Volume:
    """The image's non-zero voxels on its own grid, turned as the T1 is."""
    voxels, turn = np.argwhere(inside := np.abs(image.data) > 0), np.eye(4)
    if not len(voxels):
        raise InputError(f"{path} is empty. Give a mask whose voxels are not 0 inside the tissue.")
    turn[:3, :3] = turn_matrix(turn_code)

    def is_on_t1(affine: np.ndarray) -> bool:
        indices = transform_points(np.linalg.inv(t1.affine) @ affine, voxels[:: 1 + len(voxels) // 10_000])
        return (np.maximum(-indices, indices - t1.data.shape) * t1.spacing).max(axis=1).min() <= _BEYOND_THE_SCAN

    if not (is_on_t1(image.affine) or is_on_t1(turn @ image.affine)):  # A result's own copy is turned already.
        raise InputError(f"{path} lies outside the T1. Register it to the T1, or draw it on that image.")
    return Volume(inside.view(np.uint8), turn @ image.affine)


def _encoded(tissues: Mapping[CustomTissue, Volume]) -> bytes:
    members = {INDEX: json.dumps([dataclasses.asdict(tissue) for tissue in tissues], indent=1).encode()}
    members |= {f"{tissue.number}.nii.gz": encode_nifti(mask) for tissue, mask in tissues.items()}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)  # With no date, so that equal tissues give equal bytes.
    return buffer.getvalue()
