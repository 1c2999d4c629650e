"""Writing electrodes and fiducials. Each is given by name as a position (3,) in RAS mm, and is written so."""

import csv
import io
import re
from collections.abc import Iterable, Mapping

import numpy as np

Points = Mapping[str, np.ndarray]


def beside(electrodes: Points, fiducials: Points) -> dict[str, np.ndarray]:
    """Name the fiducials that a fit needs so that they can share a list with the electrodes, Nz among those."""
    names = {"Nz": "NAS", "LPA": "LPA", "RPA": "RPA"}
    return {new: fiducials[old] for old, new in names.items() if old in fiducials and new not in electrodes}


def encode_tsv(electrodes: Points, fiducials: Points) -> bytes:
    """Encode BIDS's `electrodes.tsv`, which has no place for the fiducials."""
    return _table([("name", "x", "y", "z"), *((name, *_cells(point)) for name, point in electrodes.items())], "\t")


def encode_simnibs(electrodes: Points, fiducials: Points) -> bytes:
    """Encode SimNIBS's rows of kind, x, y, z and name. Cz is the reference."""
    kinds = {name: "ReferenceElectrode" if name == "Cz" else "Electrode" for name in electrodes}
    rows = [(kinds[name], *_cells(point), name) for name, point in electrodes.items()]
    return _table([*rows, *(("Fiducial", *_cells(point), name) for name, point in fiducials.items())], ",")


def encode_elc(electrodes: Points, fiducials: Points) -> bytes:
    """Encode ASA's file, which FieldTrip and MNE read."""
    names = {"NAS": "Nz"} if "Nz" not in electrodes else {}  # MNE knows the nasion only by that name.
    points = {**electrodes, **{names.get(name, name): at for name, at in beside(electrodes, fiducials).items()}}
    lines = ["# ASA electrode file", "ReferenceLabel\tavg", "UnitPosition\tmm", f"NumberPositions=\t{len(points)}"]
    lines += ["Positions", *(" ".join(_cells(point)) for point in points.values()), "Labels", *map(one_word, points)]
    return "\n".join([*lines, ""]).encode()


def encode_sfp(electrodes: Points, fiducials: Points) -> bytes:
    """Encode the file of BESA and EGI."""
    names = {"Nz": "FidNz", "LPA": "FidT9", "RPA": "FidT10"}
    points = {**{new: fiducials[old] for old, new in names.items() if old in fiducials}, **electrodes}
    return _table([(one_word(name), *_cells(point)) for name, point in points.items()], "\t")


def one_word(name: str) -> str:
    """Give a name as the formats need it in which blanks part the fields."""
    return re.sub(r"\s+", "_", name)


def _cells(point: np.ndarray) -> list[str]:
    return [f"{mm:.3f}" for mm in point]


def _table(rows: Iterable[Iterable[str]], delimiter: str) -> bytes:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()
