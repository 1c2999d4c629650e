"""Finding the scans of a cohort."""

import contextlib
import glob
import hashlib
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from MorphoSegLogic.formats.images.files import ENDINGS, ending, files_below, is_dicom, stem
from MorphoSegLogic.pipeline.store.folder import is_result_folder
from MorphoSegLogic.spec.errors import InputError

_T1_NAME = re.compile(r"(?<![a-z])t1(?!\d)|mprage", re.IGNORECASE)
# One that names a space has been moved off the T1.
_LESION_NAME = re.compile(r"^(?!.*_space-(?!T1w_|orig_)).*_(label|desc)-[^_]*lesion.*_(mask|roi)$", re.IGNORECASE)
_SUFFIXES = {"pd": "PDw", "t2": "T2w", "ct": "ct"}  # BIDS has no CT yet; this is the suffix that is proposed.
_DERIVED_NAME = re.compile(r"mask|seg|label|flair", re.IGNORECASE)


@dataclass(frozen=True)
class Subject:
    """One scan of a cohort.

    Attributes:
        name: That of its result folder.
        scan: The T1's file or DICOM folder.
        fault: Why it cannot be run; else empty.
        pd: Its proton-density scan, if one was wanted and found.
        note: A sentence for each further scan that was wanted and not found; else empty.
        lesion: Its lesion's mask, if one was wanted and found.
        t2: Likewise its T2.
        ct: Likewise its CT.
    """

    name: str
    scan: Path
    fault: str = ""
    pd: Path | None = None
    note: str = ""
    lesion: Path | None = None
    t2: Path | None = None
    ct: Path | None = None

    @property
    def scans(self) -> dict[str, Path]:
        """Its further scans, by the names in `spec.given.SCANS`."""
        return {name: path for name in _SUFFIXES if (path := getattr(self, name))}

    @property
    def lacking(self) -> dict[str, str]:
        """The sentences of `note`, by those names."""
        return {name: _none_found(name) for name in _SUFFIXES if _none_found(name) in self.note}

    @property
    def given(self) -> dict[str, Path]:
        """Its masks, as the argument `given` of `run` takes them."""
        return {"lesion": self.lesion} if self.lesion else {}

    def stamp(self) -> str:
        """Digest the names, sizes and times of the subject's files, to notice a change without reading them."""
        digest = hashlib.sha256()
        with contextlib.suppress(OSError):  # The run will name what is wrong.
            files = [
                file for each in (self.scan, *self.scans.values(), self.lesion) if each for file in _files_of(each)
            ]
            for path in filter(Path.exists, files):
                digest.update(ascii((path.name, path.stat().st_size, path.stat().st_mtime_ns)).encode())
        return digest.hexdigest()


def find_subjects(folder: Path, results: Path, reserved: set[str]) -> list[Subject]:
    """Find the scans of a cohort.

    Args:
        folder: A BIDS data set, or a folder with one image file or subfolder for each subject.
        results: Where the results go. If that lies within `folder`, it is not searched.
        reserved: Names in lower case that no subject may get.

    Returns:
        The subjects, with names that differ even without regard to case. One without a usable scan has a `fault`.

    Raises:
        InputError: The folder cannot be read, holds no scan, or is the folder of the results.
    """
    if not folder.is_dir():
        raise InputError(f"{folder} is no folder. Give a BIDS data set or a folder of scans.")
    if results.resolve() == folder.resolve():
        raise InputError(f"{results} holds the scans. Give another folder for the results.")
    try:
        entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith(".")]
    except OSError as error:
        raise InputError(f"{folder} cannot be read ({error.strerror}). Check its permissions.") from error
    people = [entry for entry in entries if entry.name.startswith("sub-") and entry.is_dir()]
    is_bids = people and ((folder / "dataset_description.json").exists() or any(map(_in_anat, people)))
    found = []
    for entry in people if is_bids else entries:
        try:
            found += _bids_scans(entry) if is_bids else _scans_at(entry, results.resolve())
        except OSError as error:
            found.append(Subject(entry.name, entry, f"{entry} cannot be read ({error.strerror})."))
    if all(subject.fault for subject in found):
        raise InputError(
            f"{folder} holds no scans. Give a BIDS data set with T1w images, or a folder with one image file or "
            "subfolder for each subject. For one DICOM series, use `morphoseg run`."
        )
    return _named_apart(found, reserved)


def with_scans(subjects: list[Subject], name: str) -> list[Subject]:
    """Give each subject the scan that BIDS puts beside its T1: the one of the same entities, or else the only one.

    Args:
        subjects: Those of a BIDS data set.
        name: "pd", "t2" or "ct". A CT may also lie in the folder `ct` beside `anat`.

    Returns:
        The subjects in the same order. One without such a scan gets a `note`, and one with several gets a `fault`.

    Raises:
        InputError: No subject has one.
    """
    paired = [each if each.fault else _with_scan(each, name) for each in subjects]
    if all(name in new.lacking for old, new in zip(subjects, paired, strict=True) if not old.fault):
        raise InputError(
            f"No T1 has a {name.upper()} beside it that BIDS would name sub-…_{_SUFFIXES[name]}. Rename them, or "
            f"leave out --with-{name}."
        )
    return paired


def with_lesions(subjects: list[Subject]) -> list[Subject]:
    """Give each subject the lesion's mask that lies beside its T1, if there is one.

    Returns:
        The subjects in the same order. One with several masks gets a `fault`.

    Raises:
        InputError: No subject has a mask.
    """
    paired = [each if each.fault else _with_lesion(each) for each in subjects]
    if paired == subjects:
        raise InputError(
            "No T1 has a mask beside it with a name like sub-…_label-lesion_roi or sub-…_desc-lesion_mask. "
            "Rename them, or leave out --with-lesion."
        )
    return paired


def _beside(subject: Subject) -> tuple[str, list[Path]]:
    """The T1's name without its suffix, and the subject's images in its folder."""
    entities = stem(subject.scan).rpartition("_")[0]
    return entities, _bids_images(subject.scan.parent.glob(f"{glob.escape(entities.partition('_')[0])}_*"))


def _with_lesion(subject: Subject) -> Subject:
    entities, beside = _beside(subject)
    masks = [path for path in beside if _LESION_NAME.search(stem(path))]
    masks = [path for path in masks if stem(path).startswith(f"{entities}_")] or masks
    if len(masks) > 1:
        return replace(subject, fault=f"{subject.scan} has {len(masks)} masks of a lesion beside it. Keep one there.")
    return replace(subject, lesion=masks[0]) if masks else subject


def _with_scan(subject: Subject, name: str) -> Subject:
    entities, beside = _beside(subject)
    beside += _bids_images(subject.scan.parent.parent.glob("ct/sub-*")) if name == "ct" else []
    found = [path for path in beside if stem(path).lower().endswith(f"_{_SUFFIXES[name].lower()}")]
    found = [path for path in found if stem(path).rpartition("_")[0] == entities] or found
    if len(found) > 1:
        several = f"{subject.scan} has {len(found)} {name.upper()}s beside it."
        return replace(subject, fault=f"{several} Name the one to use {entities}_{_SUFFIXES[name]}.")
    if not found:
        return replace(subject, note=f"{subject.note} {_none_found(name)}".strip())
    return replace(subject, **{name: found[0]})  # type: ignore[arg-type]


def _none_found(name: str) -> str:
    return f"No {name.upper()} was found beside the T1."


def _files_of(scan: Path) -> list[Path]:
    if scan.is_dir():
        return list(files_below(scan))
    if ending(scan) in (".hdr", ".dim", ".nhdr", ".mhd"):
        return sorted(path for path in scan.parent.iterdir() if stem(path) == stem(scan))
    return [scan]


def _bids_images(paths: Iterable[Path]) -> list[Path]:
    return [path for path in paths if ending(path) in ENDINGS and not re.search(r"_part-(phase|real|imag)_", path.name)]


def _in_anat(person: Path) -> list[Path]:
    return sorted(path for pattern in ("anat/sub-*", "ses-*/anat/sub-*") for path in person.glob(pattern))


def _bids_scans(person: Path) -> list[Subject]:
    """List the T1 of every session and run. MP2RAGE's uniform image stands in where a session has no T1w."""
    images = _bids_images(_in_anat(person))
    scans = [path for path in images if stem(path).endswith("_T1w")]
    scans += [path for path in images if stem(path).endswith("_UNIT1") and all(path.parent != s.parent for s in scans)]
    found = [Subject(stem(path).rpartition("_")[0], path) for path in scans]
    return found or [Subject(person.name, person, f"{person} has no T1w image in an anat folder.")]


def _scans_at(entry: Path, results: Path) -> list[Subject]:
    """An image file; or in a subfolder, the images that are named as T1s, else its DICOM, else all its images."""
    if not entry.is_dir():
        return [Subject(stem(entry), entry)] if ending(entry) in ENDINGS else []
    if entry.resolve() == results or is_result_folder(entry):
        return []
    files = [path for path in files_below(entry) if results not in path.parent.resolve().joinpath("_").parents]
    images = [path for path in files if ending(path) in ENDINGS and not any(map(is_result_folder, path.parents[:2]))]
    named = [path for path in images if _T1_NAME.search(path.name) and not _DERIVED_NAME.search(path.name)]
    if not named and any(map(is_dicom, files)):
        return [Subject(entry.name, entry)]
    scans = named or images
    if len(scans) == 1:
        return [Subject(entry.name, scans[0])]
    if not scans and entry.resolve() not in results.parents and not any(map(is_result_folder, entry.iterdir())):
        return [Subject(entry.name, entry, f"{entry} holds no image file and no DICOM.")]
    return [Subject("_".join([*path.parent.relative_to(entry.parent).parts, stem(path)]), path) for path in scans]


def _named_apart(subjects: list[Subject], reserved: set[str]) -> list[Subject]:
    """Give subjects whose names clash, regardless of case, a suffix that follows from the scan's path."""
    counts = Counter([*reserved, *(subject.name.casefold() for subject in subjects)])

    def suffix(subject: Subject) -> str:
        return hashlib.sha256(ascii(subject.scan.parts[-2:]).encode()).hexdigest()[:6]

    return [
        replace(each, name=f"{each.name}_{suffix(each)}") if counts[each.name.casefold()] > 1 else each
        for each in subjects
    ]
