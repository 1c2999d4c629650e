"""MNE's `<subject>-fiducials.fif`: a chain of big-endian tags, each with its kind, type, size and link."""

import struct
from collections.abc import Mapping

import numpy as np

_FILE_ID, _DIRECTORY, _BLOCK_START, _BLOCK_END, _FREE_LIST, _NOTHING = 100, 101, 104, 105, 106, 108
_POINT, _FRAME = 213, 3506
_VOID, _INT, _ID, _DIGITISED_POINT = 0, 3, 31, 33
_VERSION, _POINTS_BLOCK, _CARDINAL, _SURFACE_RAS = 1 << 16 | 4, 107, 1, 5
_NUMBERS = {"LPA": 1, "Nz": 2, "RPA": 3}


def encode_fiducials(points: Mapping[str, np.ndarray]) -> bytes:
    """Encode LPA, Nz and RPA, each of shape (3,) in FreeSurfer's surface RAS, in mm."""
    tags = [_tag(_FILE_ID, _ID, ">5i", _VERSION, 0, 0, 0, 0), _tag(_DIRECTORY, _INT, ">i", -1)]
    tags += [_tag(_FREE_LIST, _INT, ">i", -1), _tag(_BLOCK_START, _INT, ">i", _POINTS_BLOCK)]
    tags += [_tag(_FRAME, _INT, ">i", _SURFACE_RAS)]
    for name, number in _NUMBERS.items():
        tags.append(_tag(_POINT, _DIGITISED_POINT, ">2i3f", _CARDINAL, number, *(points[name] / 1000)))
    return b"".join([*tags, _tag(_BLOCK_END, _INT, ">i", _POINTS_BLOCK), struct.pack(">4i", _NOTHING, _VOID, 0, -1)])


def _tag(kind: int, of_type: int, layout: str, *values: float) -> bytes:
    return struct.pack(">4i", kind, of_type, struct.calcsize(layout), 0) + struct.pack(layout, *values)
