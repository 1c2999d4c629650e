"""What a report says of a given lesion, in the words that the page and the panels show."""

from MorphoSegLogic.spec.labels import SIDE_NAMES
from MorphoSegLogic.spec.report import Report

_PLACES = {"in front": "in front of it", "behind": "behind it", "across": "on both sides of it"}


def lesion_rows(report: Report) -> list[tuple[str, str]]:
    """Describe a report's lesion as rows of name and value; none without a lesion, or before the stage `sulcus`."""
    if not (lesion := report.measures.get("sulcus", {}).get("lesion")):
        return []
    rows = [("Lesion's volume", f"{lesion['volume_ml']:g} ml"), ("Lesion's side", lesion["side"])]
    for side in SIDE_NAMES.values():
        mm, place = lesion.get(f"{side}_sulcus_distance_mm"), lesion.get(f"{side}_sulcus_position")
        text = "that sulcus was not found" if mm is None else f"{mm:g} mm, {_PLACES.get(place, place)}"
        rows.append((f"To the {side} central sulcus", text))
    return rows
