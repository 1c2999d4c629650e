"""PNG pictures."""

import struct
import zlib

import numpy as np


def encode_png(picture: np.ndarray) -> bytes:
    """Return the bytes of a PNG file of an RGB picture: uint8 of shape (across, up, 3), from the lower left."""
    width, height = picture.shape[:2]
    rows = picture.transpose(1, 0, 2)[::-1].reshape(height, -1)
    rows = np.pad(rows, [(0, 0), (1, 0)])  # Each begins with its filter, 0 for none.
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes(), 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
