"""The series in a heap of DICOM files, and which of them is the scan that is wanted."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from MorphoSegLogic.formats.images.files import is_dicom, opened_dicom
from MorphoSegLogic.formats.images.scan import Unusable, format_lengths

_NAMED = {
    "T1": re.compile(r"t1|mp.?2?.?rage|mpr|spgr|bravo|tfe|tfl|(?<![a-z])uni"),
    "PD": re.compile(r"(?<![a-z])pdw?(?![a-z])|proton"),
    "other": re.compile(r"t2|flair|inv[12]|map|dwi|dti|bold|swi|tof|scout|locali[sz]er|survey"),
}
_FEWEST_SLICES = 16
_SEPARATING = ("SeriesInstanceUID", "SeriesNumber", "Rows", "Columns", "EchoTime", "InversionTime", "ImageType")
_KEPT = (
    *_SEPARATING,
    *("Modality", "SOPInstanceUID", "SeriesDescription", "PatientName", "PatientID", "RepetitionTime"),
    *("NumberOfFrames", "SamplesPerPixel", "PhotometricInterpretation"),
)
_PER_FRAME = {
    "PlanePositionSequence": ("ImagePositionPatient",),
    "PlaneOrientationSequence": ("ImageOrientationPatient",),
    "PixelMeasuresSequence": ("PixelSpacing",),
    "PixelValueTransformationSequence": ("RescaleSlope", "RescaleIntercept"),
    "MREchoSequence": ("EffectiveEchoTime",),
    "MRTimingAndRelatedParametersSequence": ("RepetitionTime",),
    "MRModifierSequence": ("InversionTimes",),
    "MRImageFrameTypeSequence": ("FrameType", "ComplexImageComponent"),
}


@dataclass(frozen=True)
class Slice:
    """One image of a series: a DICOM file, or one frame of a multi-frame file.

    Attributes:
        path: The file.
        frame: The image's number in it, from 0.
        position: That of its first pixel, in LPS mm.
        slope: The factor on its stored values.
        intercept: What is added to them after that.
    """

    path: Path
    frame: int
    position: tuple[float, ...]
    slope: float
    intercept: float


@dataclass(frozen=True)
class Series:
    """Slices of one size, direction, echo and kind.

    Attributes:
        tags: The first slice's DICOM tags, by keyword; None if absent.
        plane: The steps to the next pixel in a row and to the next row, in LPS mm, shape (2, 3).
        slices: In the order in which they were found.
    """

    tags: dict[str, Any]
    plane: np.ndarray
    slices: list[Slice]

    @cached_property
    def heights(self) -> np.ndarray:
        """Each slice's position along the normal of their plane, in mm, shape (slices,)."""
        normal = np.cross(*self.plane)
        return np.array([each.position for each in self.slices]) @ normal / np.linalg.norm(normal)

    @cached_property
    def distinct(self) -> np.ndarray:
        """The slices' heights in mm, rising and without repeats."""
        rising = np.sort(self.heights)
        return rising[np.diff(rising, prepend=-np.inf) > 0.01]

    @property
    def step(self) -> float:
        """The median distance between neighbouring slices in mm; 0 if there is only one."""
        return float(np.quantile(np.diff(self.distinct), 0.5, method="lower")) if len(self.distinct) > 1 else 0.0

    @property
    def number(self) -> int:
        """The tag SeriesNumber; 0 if it is absent."""
        return int(_number(self.tags["SeriesNumber"]))

    @property
    def summary(self) -> str:
        """A phrase for messages, with the series' number, slices and voxel size, and nothing about the patient."""
        spacing = format_lengths([*np.linalg.norm(self.plane, axis=1), self.step])
        return f"series {self.number} ({len(self.distinct)} slices, {spacing} mm)"

    def shows(self, contrast: str) -> bool:
        """Tell whether the series has the `contrast` "T1", "PD", "T2" or "CT", by its name or else its timing."""
        name = f"{self.tags['SeriesDescription'] or ''}".lower()
        if contrast == "CT" or self.tags["Modality"] not in ("MR", None):
            return contrast == self.tags["Modality"]
        repetition, echo, inversion = (
            _number(self.tags[key]) for key in ("RepetitionTime", "EchoTime", "InversionTime")
        )
        if contrast == "T2":  # By its timing first, as both echoes of "pd+t2" have one name.
            timed = repetition > 1000 and echo > 60 and not inversion if echo else "t2" in name
            return timed and not _NAMED["other"].search(name.replace("t2", ""))
        if _NAMED["other"].search(name):
            return contrast == "PD" and bool(_NAMED["PD"].search(name))  # As in the double echo "pd+t2".
        if named := [kind for kind in ("PD", "T1") if _NAMED[kind].search(name)]:
            return named[0] == contrast
        if contrast == "PD":
            return repetition > 1500 and 0 < echo < 40 and not inversion
        return 0 < echo < 25 and (300 < inversion < 1500 or 0 < repetition < 900)

    def is_of_type(self, *words: str) -> bool:
        """Tell whether the tag ImageType holds any of the words, such as "DERIVED"."""
        return bool(set(words) & set(self.tags["ImageType"]))


def find_series(paths: Iterable[Path]) -> tuple[list[Series], int]:
    """Sort files into DICOM series. Other files, and second copies of a slice, are passed over.

    Args:
        paths: The files to look at.

    Returns:
        The series by rising number, and the count of DICOM files that could not be understood.
    """
    found: dict[tuple[Any, ...], list[Series]] = defaultdict(list)
    seen, damaged = set(), 0
    for path in paths:
        try:
            frames = list(_frames(path)) if is_dicom(path) else []
        except MemoryError:
            raise
        except Exception:  # pydicom raises a dozen kinds.
            damaged += 1
            continue
        for tags, plane, piece in frames:
            identity = (
                str(tags["SOPInstanceUID"] or path),
                str(tags["SeriesInstanceUID"]),
                piece.frame,
                piece.position,
            )
            if identity in seen:  # A second copy of the file.
                continue
            seen.add(identity)
            alike = found[tuple(str(tags[name]) for name in _SEPARATING)]
            series = next((each for each in alike if np.allclose(each.plane, plane, atol=1e-3)), None)
            if series is None:
                alike.append(series := Series(tags, plane, []))
            series.slices.append(piece)
    return sorted((each for alike in found.values() for each in alike), key=lambda each: each.number), damaged


def pick(found: list[Series], contrast: str) -> Series:
    """Choose the series to read. Among several, thin slices, the original and the first echo are preferred.

    Args:
        found: The series to choose from. If only one is a volume, it is taken whatever it shows.
        contrast: "T1", "PD", "T2" or "CT".

    Raises:
        Unusable: None shows that contrast, several are equally good, or they are of several people.
    """
    volumes = [each for each in found if len(each.distinct) >= _FEWEST_SLICES]
    if len(found) == 1 or len(volumes) == 1:
        return (volumes or found)[0]
    left = [each for each in volumes if each.shows(contrast)]
    if not left:
        raise Unusable(f"holds no series that looks like a {contrast} of the head. {_listing(volumes or found)}")
    if len({str(each.tags["PatientID"]) for each in left}) > 1:
        raise Unusable(f"holds scans of several people. {_listing(left)}")
    preferences: tuple[Callable[[Series], bool], ...] = (
        lambda each: not each.is_of_type("P", "PHASE", "R", "REAL", "I", "IMAGINARY"),
        lambda each: len(each.distinct) == len(each.slices),
        lambda each: each.step <= 2,
        lambda each: not each.is_of_type("DERIVED", "SECONDARY") or each.is_of_type("UNI"),
        lambda each: not any(_is_earlier_echo(other, each) for other in left),
    )
    for preferred in preferences:
        left = [each for each in left if preferred(each)] or left
    if len(left) > 1:
        raise Unusable(f"holds {len(left)} series that could be the {contrast}. {_listing(left)}")
    return left[0]


def _is_earlier_echo(one: Series, other: Series) -> bool:
    same = one.tags["SeriesInstanceUID"] == other.tags["SeriesInstanceUID"]
    return same and _number(one.tags["EchoTime"]) < _number(other.tags["EchoTime"])


def _listing(found: list[Series]) -> str:
    lines = [f"  {each.summary} {_description(each)}: {each.slices[0].path}" for each in found[:30]]
    return "\n".join(["Give a file of the one to use in place of the folder:", *lines])


def _description(series: Series) -> str:
    """Quote a series' description without what may be a date, or the patient's name or ID, which do get typed there."""
    text = re.sub(r"[^\w +-]|\d{5,}", " ", str(series.tags["SeriesDescription"] or ""))
    for word in re.findall(r"[^\W_]{2,}", f"{series.tags['PatientName'] or ''} {series.tags['PatientID'] or ''}"):
        text = re.sub(word, "", text, flags=re.IGNORECASE)
    return repr(" ".join(text.split())[:64])


def _frames(path: Path) -> Iterator[tuple[dict[str, Any], np.ndarray, Slice]]:
    """Yield each frame's tags, plane and slice; none for a report or a screenshot, which have no place in space."""
    with opened_dicom(path) as source:
        header = pydicom.dcmread(source, stop_before_pixels=True, force=True)
    common = {name: header.get(name) for names in (_KEPT, *_PER_FRAME.values()) for name in names}
    if not (common["Rows"] and common["Columns"]):
        return
    common |= _in_groups((header.get("SharedFunctionalGroupsSequence") or [{}])[0])
    for frame, groups in enumerate(header.get("PerFrameFunctionalGroupsSequence") or [{}]):
        tags = common | _in_groups(groups)
        if not (tags["ImagePositionPatient"] and tags["ImageOrientationPatient"] and tags["PixelSpacing"]):
            continue
        tags["EchoTime"] = tags["EffectiveEchoTime"] or tags["EchoTime"]
        tags["InversionTime"] = tags["InversionTimes"] or tags["InversionTime"]
        # A multi-frame file tells magnitude from phase in a tag of its own.
        kinds = f"{tags['FrameType'] or tags['ImageType']} {tags['ComplexImageComponent']}"
        tags["ImageType"] = re.findall(r"\w+", kinds)
        # The spacing is given between rows first, the direction along a row first.
        plane = np.array(tags["ImageOrientationPatient"], float).reshape(2, 3)
        plane *= np.array(tags["PixelSpacing"], float).reshape(2, 1)[::-1]
        position = np.array(tags["ImagePositionPatient"], float).reshape(3)
        if not (np.isfinite([*plane, position]).all() and np.cross(*plane).any()):
            raise ValueError("no place in space")
        slope, intercept = _number(tags["RescaleSlope"]) or 1.0, _number(tags["RescaleIntercept"])
        yield tags, plane, Slice(path, frame, tuple(position), slope, intercept)


def _in_groups(groups: Any) -> dict[str, Any]:
    return {
        name: items[0].get(name)
        for group, names in _PER_FRAME.items()
        if (items := groups.get(group))
        for name in names
        if name in items[0]
    }


def _number(value: Any) -> float:
    """Read a tag as a number; 0 if it is absent or holds no single number."""
    try:
        return float(value) if np.isfinite(float(value)) else 0.0
    except (TypeError, ValueError):
        return 0.0
