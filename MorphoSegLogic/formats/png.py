"""PNG pictures."""

import struct
import zlib

import numpy as np


def encode_png(picture: np.ndarray) -> bytes:
    """`picture` is uint8 of the shape (across, up, 3), with its first pixel at the lower left."""
    width, height = picture.shape[:2]
    rows = np.pad(
        picture.transpose(1, 0, 2)[::-1].reshape(height, -1), [(0, 0), (1, 0)]
    )  # Each has a filter byte of 0.
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes(), 2),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
