"""Compressed NIfTI-1 as MorphoSeg writes it: no text from any source header, and the same bytes every time."""

import struct
import zlib
from dataclasses import dataclass
from pathlib import Path

import nibabel as nib
import numpy as np

from MorphoSegLogic.core.arrays import c_ordered
from MorphoSegLogic.core.kernels import in_parallel
from MorphoSegLogic.core.volume import Volume

_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\xff"
_CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Stored:
    """A volume as it lies in a NIfTI file, before its values are scaled.

    Attributes:
        volume: The stored numbers and their grid.
        slope: The factor that turns them into the image's values.
    """

    volume: Volume
    slope: float = 1.0

    @classmethod
    def quantised(cls, volume: Volume, dtype: type = np.int16, top: float | None = None) -> "Stored":
        """Round an image to whole numbers and a slope.

        Args:
            volume: The image, in floating point.
            dtype: The type of integer to store.
            top: The value that becomes the type's greatest number; higher ones are cut off. By default the image's
                greatest magnitude.
        """
        limits = np.iinfo(dtype)  # type: ignore[var-annotated]
        slope = np.float32((top or max(volume.data.max(), -volume.data.min()) or 1) / limits.max)
        counts = volume.data * (1 / slope)
        np.clip(np.rint(counts, out=counts), limits.min, limits.max, out=counts)
        return cls(volume.holding(counts.astype(dtype)), float(slope))

    def values(self) -> Volume:
        """Return the image's values as a new C-ordered volume: float32, or of the stored type if the slope is 1."""
        if self.slope == 1:
            return self.volume.holding(self.volume.data.copy(order="C"))
        return self.volume.holding(np.multiply(self.volume.data, np.float32(self.slope), dtype=np.float32, order="C"))


def encode_nifti(volume: Volume, slope: float = 1.0, *, space: str = "scanner") -> bytes:
    """Encode a volume as a .nii.gz file, with qform and sform equal.

    Args:
        volume: Its numbers are stored in their own type, and a mask as uint8.
        slope: The factor by which a reader is to multiply them.
        space: What the header calls the world: `scanner` or `mni`.

    Returns:
        The file's bytes.
    """
    data = volume.data.view(np.uint8) if volume.data.dtype == bool else volume.data
    header = nib.Nifti1Header()
    header.set_data_shape(data.shape)
    header.set_data_dtype(data.dtype)
    header.set_qform(volume.affine, space)
    header.set_sform(volume.affine, space)
    header.set_xyzt_units("mm")
    header.set_slope_inter(slope, 0)
    header.set_data_offset(352)
    planes = max(_CHUNK_BYTES // (data[..., 0].size * data.itemsize), 1)
    in_file_order = c_ordered(data.T)
    chunks = [in_file_order[start : start + planes].tobytes() for start in range(0, data.shape[2], planes)]
    return _gzip([header.binaryblock + bytes(4), *chunks])


def read_nifti(path: Path) -> Stored:
    """Read a NIfTI file of a result folder without scaling its numbers. A user's scan needs `images.read_scan`."""
    image = nib.load(path, mmap=False)
    proxy, affine = image.dataobj, np.array(image.affine, float)
    if proxy.inter != 0:
        return Stored(Volume(np.asarray(proxy, np.float32).reshape(image.shape[:3]), affine))
    return Stored(Volume(proxy.get_unscaled().reshape(image.shape[:3]), affine), float(proxy.slope))


def _gzip(chunks: list[bytes]) -> bytes:
    """One gzip member from chunks that are deflated side by side."""

    def deflate(chunk: bytes) -> bytes:
        # Runs alone: twice as fast as level 1, and as small on noise and on labels.
        packer = zlib.compressobj(1, wbits=-zlib.MAX_WBITS, strategy=zlib.Z_RLE)
        return packer.compress(chunk) + packer.flush(zlib.Z_SYNC_FLUSH)

    checksum = 0
    for chunk in chunks:
        checksum = zlib.crc32(chunk, checksum)
    last_block = zlib.compressobj(wbits=-zlib.MAX_WBITS).flush()
    trailer = struct.pack("<II", checksum, sum(map(len, chunks)) & 0xFFFFFFFF)
    return b"".join([_GZIP_HEADER, *in_parallel(deflate, chunks), last_block, trailer])
