"""Tables with a name and x, y and z in each row, as programs write them and as spreadsheets save them again."""

import codecs
import csv
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from MorphoSegLogic.spec.electrodes import MINUS_SIGNS, Point, name_key

Named = tuple[str, Point | None]
"""A name and its position, or None for a channel that has none."""

_NAME_COLUMNS = ("name", "label", "labels", "electrode", "channel", "ch_name")
_KINDS = ("electrode", "referenceelectrode", "fiducial", "generic", "coilpos")  # SimNIBS's first column.
_NO_VALUE = ("", "n/a", "na", "nan", "#n/a", "null", "none", "-")
_UNITS = ("mm", "cm", "m", "in")  # In a row under the header. The size tells the unit more surely.
_HEAD_SHAPE = "headshape"  # The name of each further point on the skin in an .sfp file.


class Unreadable(ValueError):
    """What is wrong with a file's content, and the cure."""


def text_of(path: Path) -> str:
    """Read a text in UTF-8, in UTF-16, or as Windows writes it."""
    content = path.read_bytes()
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content:
        raise Unreadable("it is not a text. Export the positions as one.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def number(cell: str) -> float | None:
    """Read a finite number with a decimal point or comma. None if the text is none."""
    try:
        value = float(cell.translate(MINUS_SIGNS).lstrip("'").replace(",", ".").replace("_", "?"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def point_of(cells: Sequence[str], line: int) -> Point | None:
    """Read three cells as a position; None if all say that there is none. Raises `Unreadable` otherwise."""
    if all(cell.casefold() in _NO_VALUE for cell in cells):
        return None
    if len(cells) != 3:
        raise Unreadable(f"line {line} has {len(cells)} coordinates. Give x, y and z.")
    x, y, z = values = [number(cell) for cell in cells]
    if x is None or y is None or z is None:
        raise Unreadable(f"line {line} has {cells[values.index(None)][:30]!r} where a coordinate belongs. Correct it.")
    return x, y, z


def read_table(text: str) -> Iterator[Named]:
    """Read a table with the header name, x, y, z in any order; SimNIBS's rows; or rows of a name and x, y, z."""
    rows = _rows(text)
    for at, (_, cells) in enumerate(rows):
        titles = [re.sub(r"\s*[(\[].*", "", cell).casefold() for cell in cells]  # Without a unit.
        if {"x", "y", "z"} <= set(titles) and (name := next((each for each in _NAME_COLUMNS if each in titles), None)):
            columns = [titles.index(title) for title in (name, "x", "y", "z")]
            return _under_header(rows[at + 1 :], cells, columns)
        if sum(number(cell) is not None for cell in cells) >= 2:  # Whatever stands above this is a title.
            return _without_header(rows[at:])
    raise Unreadable("no line has a name and x, y and z. Give one such line for each electrode.")


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line that holds any, with its number."""
    lines = [(at, line) for at, line in enumerate(text.splitlines(), 1) if line.strip(' \t,;"\x1a\xa0')]
    lines = [(at, line) for at, line in lines if not line.lstrip(' "').startswith(("#", "%", "//"))]

    if torn := [at for at, line in lines if re.search(r'(^|[\t,;])"', line) and line.count('"') % 2]:
        raise Unreadable(f"line {torn[0]} opens a quotation and does not close it. Keep each cell on one line.")

    def split(line: str, mark: str) -> list[str]:
        plain = re.sub(r"\s+", " ", line).strip() if mark == " " else line
        return [cell.strip() for cell in next(csv.reader([plain[:10_000]], delimiter=mark, skipinitialspace=True))]

    def rows_of_numbers(mark: str) -> int:
        return sum(sum(number(cell) is not None for cell in split(line, mark)) >= 3 for _, line in lines)

    mark = max("\t;|, ", key=rows_of_numbers)  # The first of equals, as commas and blanks may stand within a cell.
    rows = [(at, split(line, mark)) for at, line in lines]
    empty = min((next((n for n, cell in enumerate(cells) if cell), 0) for _, cells in rows), default=0)
    return [(at, cells[empty:]) for at, cells in rows]


def _under_header(rows: list[tuple[int, list[str]]], header: list[str], columns: list[int]) -> Iterator[Named]:
    for line, cells in rows:
        if len(cells) <= max(columns):
            raise Unreadable(f"line {line} has fewer cells than the header. Give a name and x, y and z, or remove it.")
        name, *place = (cells[column] for column in columns)
        if cells == header or all(cell.strip("()[]") in _UNITS for cell in place):
            continue
        if any(cells[len(header) :]):
            raise Unreadable(f"line {line} has more cells than the header. Write decimals with a point, as in 1.5.")
        yield name, point_of(place, line)


def _without_header(rows: list[tuple[int, list[str]]]) -> Iterator[Named]:
    is_simnibs = rows[0][1][0].casefold() in _KINDS
    for line, all_cells in rows:
        cells = all_cells[: max(at for at, cell in enumerate(all_cells) if cell) + 1]
        if is_simnibs:
            yield from _simnibs_row(cells, line)
        elif len(cells) != 4:
            raise Unreadable(
                f"line {line} does not hold just a name and x, y and z. Correct it, or put a header above the table "
                "that names the columns name, x, y and z."
            )
        elif cells[0].casefold() != _HEAD_SHAPE:
            yield cells[0], point_of(cells[1:], line)


def _simnibs_row(cells: list[str], line: int) -> Iterator[Named]:
    """A kind, x, y, z, perhaps a second point that turns the electrode, and a name."""
    kind = cells[0].casefold()
    if kind not in _KINDS:
        raise Unreadable(f"line {line} begins with {cells[0][:30]!r}. Begin it with Electrode or Fiducial.")
    if kind == "coilpos":
        return
    is_turned = len(cells) >= 7 and all(number(cell) is not None for cell in cells[4:7])
    names = cells[7:] if is_turned else cells[4:]
    if not names:
        raise Unreadable(f"line {line} has no name after its coordinates. Name every electrode.")
    name = names[0]
    if kind == "fiducial":  # Under names that no electrode has.
        name = {"nz": "nasion", "iz": "inion", "lpa": "LPA", "rpa": "RPA"}.get(name_key(name), "")
    if name:
        yield name, point_of(cells[1:4], line)
