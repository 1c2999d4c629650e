"""Files of electrode positions: BIDS's `electrodes.tsv`, SimNIBS's `.csv`, `.elc`, `.sfp`, `.bvef` and markups."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.formats.positions import readers, tables, writers
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.electrodes import Digitised
from MorphoSegLogic.spec.errors import InputError

_READERS = {
    ".elc": readers.read_elc,
    ".bvef": readers.read_bvef,
    ".json": readers.read_mrk_json,
    ".fcsv": readers.read_fcsv,
    **dict.fromkeys((".tsv", ".csv", ".sfp", ".txt"), tables.read_table),
}
_WRITERS = {
    ".tsv": writers.encode_tsv,
    ".csv": writers.encode_simnibs,
    ".elc": writers.encode_elc,
    ".sfp": writers.encode_sfp,
    ".json": lambda electrodes, fiducials: encode_markups({**electrodes, **writers.beside(electrodes, fiducials)}),
}
_MOST_BYTES = 5_000_000  # A thousand markups take a fifth of this.


def holds_positions(path: Path) -> bool:
    """Tell by its name whether a file is one of positions."""
    return path.suffix.lower() in _READERS


def read_positions(path: str | Path) -> Digitised:
    """Read digitised electrodes, in the file's own frame and unit. Those of markups come as RAS.

    The fiducials of a BIDS `electrodes.tsv` are taken from the `coordsystem.json` beside it.

    Raises:
        InputError: The file is missing or of no known kind, or a line cannot be read.
    """
    with _reading(path := Path(path)) as points:
        found = Digitised.of(path.name, points)
        return found if len(found.fiducials) == 3 else readers.with_bids_landmarks(found, path)


def read_points(path: Path) -> dict[str, np.ndarray]:
    """Read all placed points of such a file alike, each of shape (3,) by name. Raises InputError likewise."""
    with _reading(path) as points:
        placed = [(name, np.array(point)) for name, point in points if point]
        if not placed or len(dict(placed)) < len(placed):
            raise tables.Unreadable("it has no point, or two of one name. Give each point a name of its own.")
        return dict(placed)


def write_positions(path: Path, points: writers.Points, fiducials: writers.Points | None = None) -> None:
    """Write points and fiducials, each (3,) in RAS mm by name, in the format that the suffix of `path` names.

    Raises:
        InputError: There is no such format, or the file exists with another content.
    """
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Positions cannot be written as {path.name}. End it in .tsv, .csv, .elc, .sfp or .mrk.json.")
    content = _WRITERS[path.suffix.lower()](points, fiducials or {})
    if path.exists() and not (path.is_file() and path.read_bytes() == content):
        raise InputError(f"{path} exists. Remove it, or give another name.")
    write_atomically(path, content)


@contextmanager
def _reading(path: Path) -> Iterator[Iterator[tables.Named]]:
    if not holds_positions(path):
        raise InputError(f"{path} is no known file of positions. Give .tsv, .csv, .elc, .sfp, .bvef or .mrk.json.")
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is no file. Check the path.")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large for a list of positions. Check that it is the right file.")
    try:
        yield _READERS[path.suffix.lower()](tables.text_of(path))
    except OSError as error:
        raise InputError(f"{error.filename} cannot be read ({error.strerror}). Check its permissions.") from error
    except tables.Unreadable as error:
        raise InputError(f"{path}: {error}") from None
