"""Finding and opening the files of a scan."""

import gzip
import io
import os
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from MorphoSegLogic.formats.images.scan import MOST_VOXELS, Unusable

ENDINGS = (".nii", ".mgz", ".mgh", ".mnc", ".nrrd", ".nhdr", ".mha", ".mhd", ".hdr", ".dim")
"""Of the one file that names a scan. Each may be followed by .gz."""
_CHUNK_BYTES = 1 << 22
_MOST_DICOM_BYTES = 2 * MOST_VOXELS


def ending(path: Path) -> str:
    """Return a file's ending in lower case and without .gz: ".nii" for T1.NII.GZ."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def stem(path: Path) -> str:
    """Return a file's name without its ending and without .gz: "T1" for T1.nii.gz."""
    return Path(path.stem if path.suffix.lower() == ".gz" else path.name).stem


def companion(path: Path, wanted: str) -> Path:
    """Find the other file of a pair such as .hdr and .img, whatever the case of its name.

    Args:
        path: Either file of the pair.
        wanted: The ending of the one to find, in lower case and with its dot.

    Raises:
        Unusable: The folder has no such file.
    """
    if ending(path) == wanted:
        return path
    for other in sorted(path.parent.iterdir(), key=lambda other: (stem(other) != stem(path), other)):
        if stem(other).lower() == stem(path).lower() and ending(other) == wanted:
            return other
    raise Unusable(f"lacks its companion {stem(path)}{wanted}. Put both files in one folder.")


def files_below(folder: Path) -> Iterator[Path]:
    """Yield the files in a folder and its subfolders, sorted and without hidden ones. Links are followed once."""
    seen = set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := Path(parent).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def is_dicom(path: Path) -> bool:
    """Tell from a file's first bytes whether it is DICOM, also if it is packed with gzip or has no preamble."""
    if not path.is_file():
        return False
    try:
        start = first_bytes(path, 132)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        return ending(path) == ".dcm"  # So that it counts as a damaged slice.
    bare = start[:2] == b"\x08\0" and start[2:4] in (b"\0\0", b"\x05\0", b"\x08\0", b"\x16\0")
    return start[128:] == b"DICM" or (
        bare and ending(path) != ".img" and not path.with_name(f"{stem(path)}.dim").exists()
    )


def opened_dicom(path: Path) -> BinaryIO:
    """Open a DICOM file for reading, unpacked if need be, so that a corrupt length cannot exhaust the memory."""
    return content_of(path, 0, _MOST_DICOM_BYTES) if _is_packed(path) else _BoundedFile(path)


class _BoundedFile(io.BufferedReader):
    """A plain file takes memory for all the bytes that a corrupt length asks for, even beyond its end."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(str(path)))
        self._size = path.stat().st_size

    def read(self, size: int | None = -1) -> bytes:
        return super().read(size and min(size, self._size))


def first_bytes(path: Path, count: int) -> bytes:
    """Read up to `count` bytes from the start of a file, unpacked if it is packed with gzip."""
    with _unpacked(path) as file:
        return file.read(count)


def content_of(path: Path, least: int, most: int) -> io.BytesIO:
    """Read a whole file into memory, unpacking it and testing its checksum if it is packed with gzip.

    Args:
        path: The file.
        least: The fewest bytes that it may have when unpacked.
        most: The most. Memory is taken only for bytes that exist.

    Returns:
        The content, ready to be read from its start.

    Raises:
        Unusable: It is shorter or longer than that.
    """
    content = io.BytesIO()
    with _unpacked(path) as file:
        while chunk := file.read(_CHUNK_BYTES):
            content.write(chunk)
            if content.tell() > most:
                raise Unusable("is corrupt: it holds far more than its header declares. Copy or export it again.")
    if content.tell() < least:
        raise Unusable(f"is truncated: it has {content.tell():,} of {least:,} bytes. Copy or export it again.")
    content.seek(0)
    return content


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(3) == b"\x1f\x8b\x08"


def _unpacked(path: Path) -> BinaryIO | gzip.GzipFile:
    return gzip.GzipFile(path) if _is_packed(path) else path.open("rb")
