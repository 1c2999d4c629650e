"""What all readers share: the limits that a header must keep before any voxel is read, and placing the image."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec.warning_codes import WarningCode

MOST_VOXELS = 300_000_000
MOST_LITRES = 64
LONGEST_SIDE_MM = 640
COLOURS = "holds colours, not intensities. Give the scan itself, not a picture of it."
_FINEST_MM = 0.05
# A float32 header places a voxel this far out no better than to 0.01 mm.
_FARTHEST_MM = 100_000


class Unusable(Exception):
    """A reader refuses a file. The text continues a sentence that `read_scan` begins with the path."""


class Note(str):
    """The text of a warning about how a scan was read. It quotes nothing from the header, as it goes into the report.

    Attributes:
        code: What the warning is about.
    """

    code: WarningCode

    def __new__(cls, text: str, code: WarningCode = WarningCode.UNCODED) -> "Note":
        """Make the string `text`, with its `code`."""
        note = super().__new__(cls, text)
        note.code = code
        return note


@dataclass(frozen=True)
class Scan:
    """An image as it was read.

    Attributes:
        volume: Its voxels in the file's own axis order, placed in RAS mm.
        notes: The warnings from reading it.
        unused_sform: The 4 x 4 sform of a NIfTI header, if that was found to be wrong and was not used.
    """

    volume: Volume
    notes: list[Note]
    unused_sform: np.ndarray | None = None

    def has_overruled(self, sform: np.ndarray | None, shape: Sequence[int]) -> bool:
        """Tell whether another file has this scan's grid and the same wrong sform, as a mask drawn on it has.

        Args:
            sform: The other file's, 4 x 4; None if it has none.
            shape: The other file's.
        """
        if sform is None or self.unused_sform is None or tuple(shape[:3]) != self.volume.data.shape:
            return False
        return np.allclose(sform, self.unused_sform, atol=1e-3)


@dataclass(frozen=True)
class ReadRequest:
    """What a reader is asked for, with the checks that all readers share.

    Attributes:
        orientation: For a file that records none: the directions in which its three axes run, such as "LAS".
        contrast: "T1", "PD", "T2", "CT" or "mask".
        beside: The scan that the file belongs to, if any.
        notes: The warnings so far.
    """

    orientation: str | None
    contrast: str
    beside: Scan | None = None
    notes: list[Note] = field(default_factory=list)

    def warn(self, code: WarningCode, text: str) -> None:
        """Add a warning, which the scan will carry as a `Note`."""
        self.notes.append(Note(text, code))

    def finished(self, data: np.ndarray, affine: np.ndarray) -> Scan:
        """Make the scan, with the warnings so far.

        Args:
            data: The voxels, shape (x, y, z) and any further axes of length 1. Complex ones give their magnitude.
            affine: The 4 x 4 matrix from an index to RAS mm.

        Raises:
            Unusable: The voxels are colours.
        """
        if data.dtype.kind == "c":
            data = np.abs(data)
        if data.dtype.kind not in "biuf":
            raise Unusable(COLOURS)
        return Scan(Volume(data.reshape(data.shape[:3]), affine), self.notes)

    def recorded(self, shape: Sequence[int], affine: np.ndarray, mm_per_unit: float = 1.0) -> np.ndarray:
        """Check the place that a header records for its image, and convert it to mm.

        Args:
            shape: The image's.
            affine: The 4 x 4 matrix from an index to RAS, in the header's unit.
            mm_per_unit: The length of that unit. It is overruled, with a warning, if only mm or metres give a head.

        Returns:
            The matrix from an index to RAS mm.

        Raises:
            Unusable: The image is no single 3D volume, or its size, voxels or origin are beyond the limits.
        """
        placed = self._in_mm(shape, affine, mm_per_unit)
        if self.orientation:
            self.warn(
                WarningCode.ORIENTATION_UNUSED,
                f"The file records its own orientation, so the given {self.orientation} was not used.",
            )
        return placed

    def assumed(self, shape: Sequence[int], spacing: Sequence[float], why: str, mm_per_unit: float = 1.0) -> np.ndarray:
        """Place an image whose header records no orientation by the user's, with its centre at the origin.

        Args:
            shape: The image's.
            spacing: The voxel's size in the header's unit.
            why: The start of the refusal if no orientation was given, such as "has no valid qform or sform".
            mm_per_unit: The length of the header's unit.

        Returns:
            The 4 x 4 matrix from an index to RAS mm.

        Raises:
            Unusable: No orientation was given, or the image is beyond the limits.
        """
        require_one_volume(shape)
        if not self.orientation:
            raise Unusable(
                f"{why}, so left and right would be a guess. Give its orientation (--orientation) as the three "
                "directions in which its axes run, such as LAS for left, anterior and superior."
            )
        affine = np.diag([0.0, 0.0, 0.0, 1.0])
        for axis, letter in enumerate(self.orientation):
            world, backwards = divmod("RLAPSI".index(letter), 2)
            affine[world, axis] = abs(spacing[axis]) * (-1 if backwards else 1)
        affine[:3, 3] = -affine[:3, :3] @ (np.array(shape[:3]) - 1) / 2
        self.warn(
            WarningCode.ORIENTATION_GIVEN,
            f"Left and right rest on the given orientation {self.orientation}: the file records none.",
        )
        return self._in_mm(shape, affine, mm_per_unit)

    def _in_mm(self, shape: Sequence[int], affine: np.ndarray, mm_per_unit: float) -> np.ndarray:
        require_one_volume(shape)
        if not spans_space(affine):
            raise Unusable("has no valid voxel size or axes in its header. Export it again from its source.")
        sides = np.linalg.norm(affine[:3, :3], axis=0) * shape[:3]
        if not _is_head_sized(sides * mm_per_unit):
            # Writers often leave the unit at a default, and a factor of 1000 leaves no doubt.
            for factor, unit in ((1.0, "millimetres"), (1000.0, "metres")):
                if _is_head_sized(sides * factor):
                    mm_per_unit = factor
                    self.warn(
                        WarningCode.UNITS_ASSUMED,
                        f"The header's lengths were read as {unit}: only then can it hold a head.",
                    )
        sides *= mm_per_unit
        if sides.max() > LONGEST_SIDE_MM or sides.prod() > MOST_LITRES * 1e6:
            raise Unusable(
                f"covers {format_lengths(sides)} mm, beyond the size limit of {LONGEST_SIDE_MM} mm a side and "
                f"{MOST_LITRES} litres. Correct its voxel size, or crop it to the head."
            )
        if (finest := (sides / shape[:3]).min()) < _FINEST_MM:
            raise Unusable(f"has voxels of {finest:.2g} mm, finer than in any scan of a head. Correct its voxel size.")
        placed = np.diag([mm_per_unit] * 3 + [1]) @ affine
        if np.abs(placed[:3, 3]).max() > _FARTHEST_MM:
            raise Unusable(f"lies over {_FARTHEST_MM // 1000} m from its origin. Correct the origin in its header.")
        return placed


def require_one_volume(shape: Sequence[int]) -> None:
    """Raise Unusable unless `shape` is that of one 3D image with at most `MOST_VOXELS` voxels."""
    shape = [int(length) for length in shape]
    if min(shape, default=0) < 1:
        raise Unusable("is corrupt: its header gives it no voxels. Copy or export it again.")
    if len(shape) < 3 or min(shape[:3]) == 1:
        raise Unusable("is a single slice. Give a 3D scan of the whole head.")
    if (count := math.prod(shape[3:])) > 1:
        raise Unusable(f"is a time series or other stack of {count} volumes. Extract the one 3D image to use.")
    if math.prod(shape) > MOST_VOXELS:
        raise Unusable(
            f"declares {' x '.join(map(str, shape[:3]))} voxels, beyond the size limit of {MOST_VOXELS // 10**6} "
            "million. If the header is right, crop it or resample it to 0.5 mm."
        )


def spans_space(affine: np.ndarray) -> bool:
    """Tell whether a 4 x 4 matrix is finite, and its three axes have a length and are far from lying in one plane."""
    lengths = np.linalg.norm(affine[:3, :3], axis=0)
    return bool(np.isfinite(affine).all() and lengths.min() > 0 and abs(np.linalg.det(affine[:3, :3] / lengths)) > 0.3)


def format_lengths(lengths: Sequence[float] | np.ndarray) -> str:
    """Write lengths for a message, such as "1 x 1 x 1.2"."""
    return " x ".join(f"{length:.3g}" if length < 100 else f"{length:.6g}".partition(".")[0] for length in lengths)


def _is_head_sized(sides: np.ndarray) -> bool:
    return bool(100 <= sides.max() <= LONGEST_SIDE_MM)
