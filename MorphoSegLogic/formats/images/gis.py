"""The GIS format of Ruijters' thesis and of BrainVISA: raw voxels in .ima, described by a text in .dim."""

import codecs
import itertools
import math
from pathlib import Path

import numpy as np

from MorphoSegLogic.formats.images.files import companion, content_of, ending, first_bytes
from MorphoSegLogic.formats.images.scan import ReadRequest, Scan, Unusable

_TYPES = {"U8": "u1", "S8": "i1", "U16": "u2", "S16": "i2", "U32": "u4", "S32": "i4", "FLOAT": "f4", "DOUBLE": "f8"}
_BYTE_ORDERS = {"DCBA": "<", "ABCD": ">"}
_EXAMPLE = "A .dim file reads like: 256 256 124 1 -type U8 -dx 0.94 -dy 0.94 -dz 1.5 -bo DCBA"


def read(path: Path, request: ReadRequest) -> Scan | None:
    """Read a pair of .ima and .dim files.

    Args:
        path: Either of the two.
        request: It must give the orientation, which this format does not record. It collects the warnings.

    Returns:
        The scan in RAS mm about its centre; None if the file has another ending.

    Raises:
        Unusable: The pair is incomplete or damaged, or no orientation was given.
    """
    if ending(path) not in (".ima", ".dim"):
        return None
    shape, spacing, dtype = _parsed(first_bytes(companion(path, ".dim"), 1 << 16))
    affine = request.assumed(shape, spacing, "is in the .ima/.dim format, which records no orientation")
    size = math.prod(shape) * dtype.itemsize
    content = content_of(companion(path, ".ima"), size, size)
    return request.finished(np.ndarray(shape[:3], dtype, content.getbuffer(), order="F"), affine)


def _parsed(content: bytes) -> tuple[list[int], list[float], np.dtype]:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    words = content.decode("utf-16" if wide else "utf-8-sig", errors="replace").upper().split()
    lengths = list(itertools.takewhile(lambda word: word.isdecimal() and len(word) < 10, words))
    if not lengths:
        raise Unusable(f"has no dimensions at the start of its .dim file. {_EXAMPLE}")
    options = {key: value for key, value in itertools.pairwise(words) if key.startswith("-")}
    try:
        spacing = [float(options[key].replace(",", ".")) for key in ("-DX", "-DY", "-DZ")]
    except (KeyError, ValueError):
        raise Unusable(f"has no voxel size (-dx, -dy, -dz) in its .dim file. {_EXAMPLE}") from None
    code = _TYPES.get(options.get("-TYPE", "U8"))
    if code is None or not options.get("-OM", "BINAR").startswith("BINAR"):
        raise Unusable(f"is not binary, or its -type is none of {', '.join(_TYPES)}. Convert it to NIfTI.")
    order = _BYTE_ORDERS.get(options.get("-BO", ""), "|" if code.endswith("1") else None)
    if order is None:
        raise Unusable("has no byte order in its .dim file. Add -bo DCBA if it is from a PC, or -bo ABCD from a Sun.")
    return [int(length) for length in lengths], spacing, np.dtype(order + code)
