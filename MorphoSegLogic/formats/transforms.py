"""The LPS space of ITK, DICOM and Slicer's files, and ITK's text file of a linear transform."""

import numpy as np

LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])
"""Also the way back."""


def encode_transform(matrix: np.ndarray) -> bytes:
    """Encode a linear transform as ITK's text file, which Slicer reads.

    Args:
        matrix: The 4 x 4 matrix that moves points in RAS mm.

    Returns:
        The bytes of a .tfm file. It holds the inverse, in LPS, as ITK's resampling needs it; Slicer undoes both.
    """
    stored = LPS_TO_RAS @ np.linalg.inv(matrix) @ LPS_TO_RAS
    numbers = " ".join(f"{number:.9g}" for number in (*stored[:3, :3].ravel(), *stored[:3, 3]))
    lines = ("#Insight Transform File V1.0", "#Transform 0", "Transform: AffineTransform_double_3_3")
    return "\n".join((*lines, f"Parameters: {numbers}", "FixedParameters: 0 0 0", "")).encode()
