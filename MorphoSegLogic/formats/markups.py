"""Slicer's .mrk.json files. Positions are RAS in memory and LPS, Slicer's default, in the file."""

import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from MorphoSegLogic.formats.transforms import LPS_TO_RAS

_SCHEMA = (
    "https://raw.githubusercontent.com/slicer/slicer/master/"
    "Modules/Loadable/Markups/Resources/Schema/markups-schema-v1.0.3.json#"
)
_FLIP = LPS_TO_RAS.diagonal()[:3]


def encode_markups(
    points: Mapping[str, np.ndarray], kind: str = "Fiducial", descriptions: Mapping[str, str] | None = None
) -> bytes:
    """Encode named points as one markup of Slicer's.

    Args:
        points: Positions in RAS mm, each of shape (3,), by name.
        kind: Slicer's type of markup, such as Fiducial or Curve.
        descriptions: What Slicer is to show beside some of the points, by name.

    Returns:
        The bytes of a .mrk.json file, which holds the points in LPS, to 0.001 mm.
    """
    controls = [
        {
            "id": str(number),
            "label": label,
            "position": (position * _FLIP).round(3).tolist(),
            "positionStatus": "defined",
        }
        | ({"description": descriptions[label]} if descriptions and label in descriptions else {})
        for number, (label, position) in enumerate(points.items(), 1)
    ]
    markup = {"type": kind, "coordinateSystem": "LPS", "coordinateUnits": "mm", "controlPoints": controls}
    return json.dumps({"@schema": _SCHEMA, "markups": [markup]}, indent=2).encode()


def read_markups(path: Path) -> dict[str, np.ndarray]:
    """Read the first markup of a .mrk.json file.

    Returns:
        Positions in RAS mm, each of shape (3,), by name. Points without a name or a place are left out.

    Raises:
        ValueError: The file is not JSON, or two points have the same name.
    """
    markup = json.loads(path.read_bytes())["markups"][0]
    to_ras = _FLIP if markup.get("coordinateSystem", "LPS") == "LPS" else np.ones(3)
    placed = [
        point
        for point in markup["controlPoints"]
        if point.get("label") and "position" in point and point.get("positionStatus", "defined") == "defined"
    ]
    names = [point["label"].strip() for point in placed]
    if doubled := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"two points are named {doubled[0]}")
    positions = (np.array(point["position"], float).reshape(3) * to_ras for point in placed)
    return dict(zip(names, positions, strict=True))
