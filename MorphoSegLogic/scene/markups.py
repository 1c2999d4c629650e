"""Named points and curves."""

from typing import Any

import numpy as np

Points = tuple[list[str], np.ndarray]
"""Labels, and positions (n, 3) in mm."""


def points_of(node: Any) -> Points:
    """Give the labels and positions of the points that have been placed, in the node's own space."""
    placed = [
        index
        for index in range(node.GetNumberOfControlPoints())
        if node.GetNthControlPointPositionStatus(index) == node.PositionDefined
    ]
    positions = np.array([node.GetNthControlPointPosition(index) for index in placed]).reshape(-1, 3)
    return [node.GetNthControlPointLabel(index) for index in placed], positions


def set_points(node: Any, labels: list[str], positions: np.ndarray) -> None:
    """Replace a markups node's points. `positions` has shape (n, 3), in RAS mm of the node's own space."""
    node.RemoveAllControlPoints()
    for label, position in zip(labels, positions, strict=True):
        node.AddControlPoint(position.tolist(), label)
