"""What a step sees of the run: its declared files, and the report."""

import io
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.align.working_grid import in_order_of
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.formats import gifti
from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.formats.nifti import Stored, encode_nifti
from MorphoSegLogic.meshing.mesh import Mesh
from MorphoSegLogic.pipeline.store.record import Findings, Record
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.declarations import ResultFile, Step
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.warning_codes import WarningCode


class Job(Result):
    """Reads give what the file holds, rounding included, so a resumed run sees what an unbroken one does.

    A write to a file that the user has edited is dropped. Threads may read and write different files at once.
    """

    def __init__(self, record: Record) -> None:
        super().__init__(record.folder)
        self.findings = Findings()
        self.written: set[ResultFile] = set()
        self.record = record
        self._step: Step | None = None

    def limited_to(self, step: Step) -> "Job":
        """A job with findings of its own, which shares what has been read with this one."""
        job = Job(self.record)
        job._step, job._cache = step, self._cache
        return job

    def path(self, file: ResultFile) -> Path:
        # Resuming is only right if a step touches nothing but what it declares. T1 defines the grid.
        if self._step is not None and file not in (T1, *self._step.inputs, *self._step.steered_by, *self._step.outputs):
            raise LookupError(f"The step {self._step.name} does not declare {file.path}. Add it in spec/stages.")
        return super().path(file)

    def write_labels(self, file: ResultFile, volume: Volume) -> None:
        """A mask or labels up to 255."""
        self.write_stored(file, Stored(volume.holding(volume.data.astype(np.uint8))))

    def write_image(self, file: ResultFile, volume: Volume, dtype: type = np.int16, top: float | None = None) -> None:
        """An image as scaled whole numbers, cut off at `top`."""
        self.write_stored(file, Stored.quantised(volume, dtype, top))

    def write_stored(self, file: ResultFile, stored: Stored) -> None:
        """All volumes take the axis order of the file T1, which takes that of the scan."""
        volume = stored.volume if file == T1 else in_order_of(stored.volume, nib.load(self.path(T1)).affine)
        self.write_bytes(file, encode_nifti(volume, stored.slope))

    def write_mesh(self, file: ResultFile, mesh: Mesh, metadata: Mapping[str, str] | None = None) -> None:
        self.write_bytes(file, gifti.encode_surface(mesh, metadata or {}))

    def write_values(self, file: ResultFile, values: np.ndarray, metadata: Mapping[str, str] | None = None) -> None:
        self.write_bytes(file, gifti.encode_values(values, metadata or {}))

    def write_points(self, file: ResultFile, points: Mapping[str, np.ndarray], kind: str = "Fiducial") -> None:
        self.write_bytes(file, encode_markups(points, kind))

    def write_json(self, file: ResultFile, content: Any) -> None:
        self.write_bytes(file, json.dumps(content, indent=2).encode())

    def write_arrays(self, file: ResultFile, arrays: Mapping[str, Any]) -> None:
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        self.write_bytes(file, buffer.getvalue())

    def write_bytes(self, file: ResultFile, content: bytes) -> None:
        self.path(file)
        self.written.add(file)
        if self.record.is_edited(file):
            return
        self.record.write(file, content)
        self._cache.pop(file, None)

    def is_edited(self, file: ResultFile) -> bool:
        """Whether the file is there, and is the user's and not a step's."""
        return self.has(file) and self.record.is_edited(file)

    def check(self, name: str, claim: str, passed: bool | np.bool_, found: str, cure: str = "") -> None:
        """Report a guarantee: `claim` says it in plain words, `found` what was measured. A failed one ends the run.

        `cure` says what to do if it fails, where correcting the masks and labels is not the answer.
        """
        check = {"name": name, "claim": claim, "passed": bool(passed), "found": found, "cure": "" if passed else cure}
        self.findings.checks.append(check)

    def warn(self, code: WarningCode, message: str, position: np.ndarray | None = None) -> None:
        """Tell the user what to look at, and what to do about it. `position` is the place, in RAS mm."""
        place = None if position is None else [round(float(mm), 1) for mm in position]
        self.findings.warnings.append({"code": str(code), "message": message, "position": place})

    def measure(self, name: str, value: Any) -> None:
        """Report a number, a text, or a list or dict of them. Put the unit in the name."""
        self.findings.measures[name] = json.loads(json.dumps(value, default=lambda array: array.tolist()))

    def measure_volume(self, name: str, ml: float) -> None:
        self.findings.volumes[name] = round(float(ml), 2)


@dataclass(frozen=True)
class StepCode:
    """The functions of one step. Both take a `Job` and the parameters of the step's stage.

    Attributes:
        compute: Writes the step's outputs.
        verify: Reads them back, checks their guarantees and measures them. It also runs after a user has edited one.
    """

    compute: Callable[[Job, Any], None]
    verify: Callable[[Job, Any], None] | None = None
