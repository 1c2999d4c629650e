"""Tables as BIDS has them."""

from collections.abc import Iterable


def encode_rows(rows: Iterable[Iterable[object]]) -> bytes:
    """Return the bytes of a .tsv file, whose first row is its header. A cell must have no tab and no line break."""
    return "".join("\t".join(map(str, row)) + "\n" for row in rows).encode()
