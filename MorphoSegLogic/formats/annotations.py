"""Labels of a surface's vertices: FreeSurfer's .annot and .label files, and GIFTI's .label.gii."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import nibabel as nib
import numpy as np
from nibabel.gifti import GiftiDataArray, GiftiImage, GiftiLabel, GiftiLabelTable, GiftiMetaData

from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.parcels import UNKNOWN, Parcel

_PACKING = np.array([1, 1 << 8, 1 << 16])  # An .annot file knows a vertex's parcel only by its colour, as one number.
_LONGEST_TABLE = 100_000


class Annotation(NamedTuple):
    """The parcels of one surface.

    Attributes:
        parcels: Each vertex's place in the table, or -1 if it has none, shape (vertices,).
        table: The names and colours.
    """

    parcels: np.ndarray
    table: tuple[Parcel, ...]


def read_annotation(path: Path) -> Annotation:
    """Read an .annot or a .label.gii file. Raises InputError if it is missing, damaged or of another kind."""
    if not path.is_file():
        raise InputError(f"{path} is no file. Give an .annot or .label.gii file.")
    try:
        values, keys, table = _read_gifti(path) if path.suffix.lower() == ".gii" else _read_annot(path.read_bytes())
    except MemoryError:
        raise
    except Exception as error:  # The readers raise a dozen kinds for a damaged file.
        raise InputError(f"{path} cannot be read as parcels ({error}). Give an .annot or .label.gii file.") from error
    places = {key: place for place, key in reversed(list(enumerate(keys)))}
    distinct, which = np.unique(values, return_inverse=True)
    return Annotation(np.array([places.get(value, -1) for value in distinct.tolist()], np.int32)[which], tuple(table))


def _read_gifti(path: Path) -> tuple[np.ndarray, list[int], list[Parcel]]:
    image = nib.load(path)
    labels = sorted(image.labeltable.labels, key=lambda label: label.key)
    if len(image.darrays) != 1 or image.darrays[0].data.squeeze().ndim != 1 or not labels:
        raise ValueError("it must hold one array of labels and their table")
    colours = np.rint(255 * np.array([[0.5 if part is None else part for part in each.rgba[:3]] for each in labels]))
    table = [
        Parcel(getattr(label, "label", None) or "", tuple(colour))
        for label, colour in zip(labels, colours.clip(0, 255).astype(int).tolist(), strict=True)
    ]
    return image.darrays[0].data.ravel(), [label.key for label in labels], table


def _read_annot(content: bytes) -> tuple[np.ndarray, list[int], list[Parcel]]:
    """Not by nibabel, which trusts the counts in a damaged file and loses the names' places in a table with gaps."""
    position = 0

    def take(size: int) -> bytes:
        nonlocal position
        if not 0 <= size <= len(content) - position:
            raise ValueError("it is cut short, or no annotation")
        position += size
        return content[position - size : position]

    def number() -> int:
        return int.from_bytes(take(4), signed=True)

    vertices, colours = np.frombuffer(take(8 * number()), ">i4").reshape(-1, 2).T
    values = np.full(len(vertices), -1)
    values[vertices] = colours
    if not number():
        raise ValueError("it has no table of names")
    length = number()
    is_numbered = length < 0  # Then that was the version, negated.
    length = number() if is_numbered else length
    if not 0 < length < _LONGEST_TABLE:
        raise ValueError("its table of names is damaged")
    take(number())  # The name of the file that the table came from.
    entries = {}
    for count in range(number() if is_numbered else length):
        place, name = number() if is_numbered else count, take(number()).rstrip(b"\0").decode(errors="replace")
        entries[place] = Parcel(name, (number() & 255, number() & 255, number() & 255))
        number()  # The transparency.
    table = [entries[place] for place in sorted(entries)]
    return values, [int(_PACKING @ parcel.colour) for parcel in table], table


def encode_annot(annotation: Annotation) -> bytes:
    """Return the bytes of an .annot file. A colour that repeats or is black is changed a little, as it must be."""
    codes: list[int] = []
    for place, parcel in enumerate(annotation.table):
        code = int(_PACKING @ parcel.colour)
        while code in codes or (code == 0 and place != UNKNOWN):
            code = (code + 1) % (1 << 24)
        codes.append(code)

    def text(words: str) -> bytes:
        return struct.pack(">i", len(words.encode()) + 1) + words.encode() + b"\0"

    count, parts = len(annotation.parcels), []
    for place, (parcel, code) in enumerate(zip(annotation.table, codes, strict=True)):
        parts += [struct.pack(">i", place), text(parcel.name), struct.pack(">4i", *code.to_bytes(3, "little"), 0)]
    values = np.column_stack([np.arange(count), np.array([*codes, 0])[annotation.parcels]]).astype(">i4")
    header = struct.pack(">3i", 1, -2, len(codes)) + text("MorphoSeg") + struct.pack(">i", len(codes))
    return b"".join([struct.pack(">i", count), values.tobytes(), header, *parts])


def encode_label_gifti(annotation: Annotation, metadata: Mapping[str, str]) -> bytes:
    """Return the bytes of a .label.gii file with GIFTI's `metadata`. The entry `UNKNOWN` is transparent."""
    table = GiftiLabelTable()
    for place, parcel in enumerate(annotation.table):
        table.labels.append(GiftiLabel(place, *(part / 255 for part in parcel.colour), float(place != UNKNOWN)))
        table.labels[-1].label = parcel.name
    name = GiftiMetaData({key: value for key, value in metadata.items() if key == "Name"})
    array = GiftiDataArray(annotation.parcels.astype(np.int32), "NIFTI_INTENT_LABEL", encoding="B64GZ", meta=name)
    array.coordsys = None
    return GiftiImage(meta=GiftiMetaData(metadata), labeltable=table, darrays=[array]).to_bytes()


def encode_label(chosen: np.ndarray, vertices: np.ndarray) -> bytes:
    """Return the bytes of a .label file of the vertices in the mask `chosen` (n,), given all in surface RAS (n, 3)."""
    numbers = np.flatnonzero(chosen)
    rows = (
        f"{n} {x:.3f} {y:.3f} {z:.3f} 0\n" for n, (x, y, z) in zip(numbers, vertices[numbers].tolist(), strict=True)
    )
    return f"#!ascii label, by MorphoSeg, vox2ras=TkReg\n{len(numbers)}\n{''.join(rows)}".encode()
