"""ITK's text file of a linear transform."""

import numpy as np

_RAS_TO_LPS = np.diag([-1.0, -1.0, 1.0, 1.0])


def encode_transform(matrix: np.ndarray) -> bytes:
    """`matrix` moves RAS points. ITK stores the way back, as resampling needs it, and in LPS; Slicer undoes both."""
    stored = _RAS_TO_LPS @ np.linalg.inv(matrix) @ _RAS_TO_LPS
    numbers = " ".join(f"{number:.9g}" for number in (*stored[:3, :3].ravel(), *stored[:3, 3]))
    lines = ("#Insight Transform File V1.0", "#Transform 0", "Transform: AffineTransform_double_3_3")
    return "\n".join((*lines, f"Parameters: {numbers}", "FixedParameters: 0 0 0", "")).encode()
