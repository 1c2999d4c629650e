"""The table of conductivities in a result folder, which the user may edit in a spreadsheet or in the panel."""

import codecs
import csv
import io
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.custom_tissues import read_custom_tissues, tissue_key
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Head

CONDUCTIVITIES = ResultFile("conductivities.csv", "each tissue's conductivity in S/m, and its source", editable=True)
LIMITS = (1e-5, 10.0)
"""S/m. Wide enough for any tissue, and narrow enough to catch mS/m and a lost decimal sign."""
CUSTOM_LIMITS = (1e-16, 1e8)
"""S/m, of a custom tissue: from plastics to metals."""
_CUSTOM = "custom tissue"
"""The source of a custom tissue's value, unless the user names one."""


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
_SIMNIBS = "SimNIBS standard value"
DEFAULTS = {
    "white": Conductivity(0.126, _WAGNER),
    "grey": Conductivity(0.275, _WAGNER),
    "csf": Conductivity(1.654, _WAGNER),
    "bone": Conductivity(0.01, _WAGNER),
    "scalp": Conductivity(0.465, _WAGNER),
    "compact_bone": Conductivity(0.008, _OPITZ),
    "spongy_bone": Conductivity(0.025, _OPITZ),
    "eyes": Conductivity(0.5, _SIMNIBS),
    "blood": Conductivity(0.6, _SIMNIBS),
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


def read_conductivities(folder: str | Path, without: Collection[str] = ()) -> dict[str, Conductivity]:
    """Read a result folder's `conductivities.csv`, as any spreadsheet may have saved it.

    Args:
        folder: The result folder.
        without: Custom tissues to leave out, whatever their rows hold.

    Returns:
        An entry for every tissue of `DEFAULTS` and every custom tissue. A missing file or row has the default, or
        the value that the custom tissue was given with.

    Raises:
        InputError: The file cannot be read, or a row has an unknown or repeated tissue or an impossible value.
    """
    path = Path(folder) / CONDUCTIVITIES.path
    custom = (each for each in read_custom_tissues(folder) if each.name not in without)
    known = DEFAULTS | {each.name: conductivity(each.name, each.siemens_per_metre) for each in custom}
    try:
        rows = _rows(_decoded(path.read_bytes()))
    except FileNotFoundError:
        return known
    except (OSError, UnicodeError, csv.Error) as error:
        raise InputError(f"{path} cannot be read ({error}). Save it as CSV, or delete it for the defaults.") from error
    if not rows:
        raise InputError(f"{path} has no header with the columns tissue and conductivity. Delete it for the defaults.")
    table: dict[str, Conductivity] = {}
    for line, row in rows.items():
        where = f"{path}, line {line}"
        tissue = tissue_key(row["tissue"])
        if tissue in without or (tissue not in known and row["source"] == _CUSTOM):
            continue  # A folder that is run afresh loses its custom tissues, but keeps this file.
        if tissue not in known:
            raise InputError(f"{where}: there is no tissue {row['tissue']!r}. Choose from: {', '.join(known)}.")
        if tissue in table:
            raise InputError(f"{where}: {tissue} is given twice. Remove one of its rows.")
        if row["next"].isdigit() and row["conductivity"].isdigit():
            raise InputError(f"{where}: a comma splits {row['conductivity']},{row['next']} in two. Write a point.")
        table[tissue] = conductivity(tissue, row["conductivity"], row.get("source", ""), where)
    return known | table


def conductivity(tissue: str, value: object, source: str = "", where: str = "Conductivities") -> Conductivity:
    """Check a value that the user gave, and make an entry of it.

    Args:
        tissue: A key of `DEFAULTS`, or the name of a custom tissue.
        value: In S/m: a number, or its text with a decimal point or comma.
        source: Where it comes from. A changed value does not keep the default's citation.
        where: The place to name at the start of an error's message.

    Raises:
        InputError: The value is no number within `LIMITS`, or `CUSTOM_LIMITS` for a custom tissue.
    """
    try:
        number = float(str(value).strip().lstrip("'").removesuffix("S/m").replace(",", "."))
    except ValueError:
        number = 0.0
    low, high = LIMITS if tissue in DEFAULTS else CUSTOM_LIMITS
    if not low <= number <= high:
        raise InputError(f"{where}: {tissue} cannot be {value!r}. Give a number from {low:g} to {high:g} S/m.")
    default = DEFAULTS.get(tissue, Conductivity(number, _CUSTOM))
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
