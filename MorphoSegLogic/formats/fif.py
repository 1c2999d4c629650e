"""MNE's `<subject>-fiducials.fif` and `<subject>-head.fif`: chains of big-endian tags of kind, type, size and link."""

import struct
from collections.abc import Mapping

import numpy as np

from MorphoSegLogic.meshing import Mesh

_FILE_ID, _DIRECTORY, _BLOCK_START, _BLOCK_END, _FREE_LIST, _NOTHING = 100, 101, 104, 105, 106, 108
_POINT, _FRAME = 213, 3506
_VOID, _INT, _ID, _DIGITISED_POINT = 0, 3, 31, 33
_VERSION, _POINTS_BLOCK, _CARDINAL, _SURFACE_RAS = 1 << 16 | 4, 107, 1, 5
_BEM_BLOCK, _SURFACE_BLOCK, _HEAD = 310, 311, 4
_WHICH, _VERTEX_COUNT, _FACE_COUNT, _VERTICES, _FACES = 3101, 3103, 3104, 3105, 3106
_FLOAT, _MATRIX = 4, 1 << 30
_NUMBERS = {"LPA": 1, "Nz": 2, "RPA": 3}


def encode_fiducials(points: Mapping[str, np.ndarray]) -> bytes:
    """Encode LPA, Nz and RPA, each of shape (3,) in FreeSurfer's surface RAS, in mm."""
    tags = [_tag(_FRAME, _INT, ">i", _SURFACE_RAS)]
    for name, number in _NUMBERS.items():
        tags.append(_tag(_POINT, _DIGITISED_POINT, ">2i3f", _CARDINAL, number, *(points[name] / 1000)))
    return _file(_block(_POINTS_BLOCK, *tags))


def encode_head_surface(scalp: Mesh) -> bytes:
    """Encode a closed, outward-wound mesh of the scalp in FreeSurfer's surface RAS, in mm."""
    facts = {_WHICH: _HEAD, _FRAME: _SURFACE_RAS, _VERTEX_COUNT: len(scalp.vertices), _FACE_COUNT: len(scalp.faces)}
    tags = [_tag(kind, _INT, ">i", value) for kind, value in facts.items()]
    for kind, of_type, letter, rows in (
        (_VERTICES, _FLOAT, "f", scalp.vertices / 1000),
        (_FACES, _INT, "i", scalp.faces + 1),
    ):
        # A matrix ends with its lengths, last axis first, and their number.
        tags.append(_tag(kind, _MATRIX | of_type, f">{rows.size}{letter}3i", *rows.ravel().tolist(), 3, len(rows), 2))
    return _file(_block(_BEM_BLOCK, _block(_SURFACE_BLOCK, *tags)))


def _file(content: bytes) -> bytes:
    start = _tag(_FILE_ID, _ID, ">5i", _VERSION, 0, 0, 0, 0) + _tag(_DIRECTORY, _INT, ">i", -1)
    return start + _tag(_FREE_LIST, _INT, ">i", -1) + content + struct.pack(">4i", _NOTHING, _VOID, 0, -1)


def _block(kind: int, *tags: bytes) -> bytes:
    return b"".join([_tag(_BLOCK_START, _INT, ">i", kind), *tags, _tag(_BLOCK_END, _INT, ">i", kind)])


def _tag(kind: int, of_type: int, layout: str, *values: float) -> bytes:
    return struct.pack(">4i", kind, of_type, struct.calcsize(layout), 0) + struct.pack(layout, *values)
