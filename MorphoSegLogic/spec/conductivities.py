"""The table of conductivities in a result folder, which the user may edit in a spreadsheet or in the panel."""

import codecs
import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Head

CONDUCTIVITIES = ResultFile("conductivities.csv", "each tissue's conductivity in S/m, and its source", editable=True)
LIMITS = (1e-5, 10.0)
"""S/m. Wide enough for any tissue, and narrow enough to catch mS/m and a lost decimal sign."""


@dataclass(frozen=True)
class Conductivity:
    """One tissue's row of the table.

    Attributes:
        siemens_per_metre: Its conductivity.
        source: Where that value comes from.
    """

    siemens_per_metre: float
    source: str


_WAGNER = "SimNIBS standard value after Wagner et al. 2004 (doi:10.1109/TBME.2004.827925)"
_OPITZ = "SimNIBS standard value after Opitz et al. 2015 (doi:10.1016/j.neuroimage.2015.01.033)"
DEFAULTS = {
    "white": Conductivity(0.126, _WAGNER),
    "grey": Conductivity(0.275, _WAGNER),
    "csf": Conductivity(1.654, _WAGNER),
    "bone": Conductivity(0.01, _WAGNER),
    "scalp": Conductivity(0.465, _WAGNER),
    "compact_bone": Conductivity(0.008, _OPITZ),
    "spongy_bone": Conductivity(0.025, _OPITZ),
    "lesion": Conductivity(0.275, "assumed equal to grey matter; lesions vary widely, so set your own value"),
    "brain": Conductivity(0.3, "MNE-Python default for all that lies inside the skull"),
}
"""`brain` serves the BEM and the model of three compartments."""


def tissue_names(labels: list[int]) -> dict[int, str]:
    """Name the row of the table for each label of a head.

    Args:
        labels: The numbers of `Head` that occur in it.

    Returns:
        Keys of `DEFAULTS`, by label. In a head without white matter and CSF, label 2 is "brain" and not "grey".
    """
    names = {label: Head(label).name.lower() for label in labels}
    if Head.GREY in names and Head.WHITE not in names and Head.CSF not in names:
        names[Head.GREY] = "brain"
    return names


def read_conductivities(folder: str | Path) -> dict[str, Conductivity]:
    """Read a result folder's `conductivities.csv`, as any spreadsheet may have saved it.

    Returns:
        An entry for every tissue of `DEFAULTS`, which stand in for a missing file and for missing rows.

    Raises:
        InputError: The file cannot be read, or a row has an unknown or repeated tissue or an impossible value.
    """
    path = Path(folder) / CONDUCTIVITIES.path
    try:
        rows = _rows(_decoded(path.read_bytes()))
    except FileNotFoundError:
        return dict(DEFAULTS)
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path} cannot be read ({error}). Save it as CSV, or delete it for the defaults.") from error
    if not rows:
        raise InputError(f"{path} has no header with the columns tissue and conductivity. Delete it for the defaults.")
    table: dict[str, Conductivity] = {}
    for line, row in rows.items():
        where = f"{path}, line {line}"
        tissue = _word(row["tissue"]).replace("gray", "grey").removesuffix("_matter")
        if tissue not in DEFAULTS:
            raise InputError(f"{where}: there is no tissue {row['tissue']!r}. Choose from: {', '.join(DEFAULTS)}.")
        if tissue in table:
            raise InputError(f"{where}: {tissue} is given twice. Remove one of its rows.")
        if row["next"].isdigit() and row["conductivity"].isdigit():
            raise InputError(f"{where}: a comma splits {row['conductivity']},{row['next']} in two. Write a point.")
        table[tissue] = conductivity(tissue, row["conductivity"], row.get("source", ""), where)
    return DEFAULTS | table


def conductivity(tissue: str, value: object, source: str = "", where: str = "Conductivities") -> Conductivity:
    """Check a value that the user gave, and make an entry of it.

    Args:
        tissue: A key of `DEFAULTS`.
        value: In S/m: a number, or its text with a decimal point or comma.
        source: Where it comes from. A changed value does not keep the default's citation.
        where: The place to name at the start of an error's message.

    Raises:
        InputError: The value is no number within `LIMITS`.
    """
    try:
        number = float(str(value).strip().lstrip("'").removesuffix("S/m").replace(",", "."))
    except ValueError:
        number = 0.0
    if not LIMITS[0] <= number <= LIMITS[1]:
        raise InputError(f"{where}: {tissue} cannot be {value!r}. Give a number from {LIMITS[0]} to {LIMITS[1]} S/m.")
    default = DEFAULTS[tissue]
    if source in ("", default.source):
        source = default.source if number == default.siemens_per_metre else "set by the user"
    return Conductivity(number, source)


def write_conductivities(folder: str | Path, table: Mapping[str, Conductivity]) -> None:
    """Write `table`, with an entry for each tissue's name, as the `conductivities.csv` of a result folder."""
    write_atomically(Path(folder) / CONDUCTIVITIES.path, encode_conductivities(table))


def encode_conductivities(table: Mapping[str, Conductivity]) -> bytes:
    """Return the bytes of a CSV file of `table`, with the columns tissue, conductivity in S/m, and source."""
    text = io.StringIO(newline="")
    writer = csv.writer(text)
    writer.writerow(["tissue", "conductivity (S/m)", "source"])
    for tissue, entry in table.items():
        # The apostrophe keeps a spreadsheet from running a user's text as a formula.
        writer.writerow([tissue, entry.siemens_per_metre, re.sub(r"^(?=[=+\-@])", "'", entry.source)])
    return text.getvalue().encode()


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")  # Only the sources can hold more than ASCII.


def _rows(text: str) -> dict[int, dict[str, str]]:
    """The rows under the header by line, with the separator that makes a header. `next` follows the conductivity."""
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
        columns: list[str] = []
        rows = {}
        for record in reader:
            cells = [cell.strip() for cell in record]
            words = [_word(cell).partition("_")[0] for cell in cells]
            if {"tissue", "conductivity"} <= set(words):
                columns = words
            elif columns and any(cells) and not cells[0].startswith("#"):
                cells += [""] * (len(columns) + 1)
                row = dict(zip(columns, cells, strict=False))
                row["source"] = re.sub(r"^'(?=[=+\-@])", "", row.get("source", ""))
                rows[reader.line_num] = row | {"next": cells[columns.index("conductivity") + 1]}
        if rows:
            return rows
    return {}


def _word(text: str) -> str:
    return "_".join(re.findall(r"[^\W_]+", text.lower()))
