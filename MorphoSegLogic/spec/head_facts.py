"""What a report says of the head model, as rows in the words that the page and the panels show."""

from MorphoSegLogic.spec.report import Report

_MAPS = {"skull_thickness_mm": "Skull", "cortex_distance_mm": "Scalp to cortex"}
_OF_THE_VAULT = {"median": "Vault, median", "low": "Vault, 5th percentile", "high": "Vault, 95th percentile"}
_WHOLE = "whole_head_"


def intracranial_rows(report: Report) -> list[tuple[str, str]]:
    """Give the intracranial volume as a row of name and value; none without a head model."""
    return [("Intracranial volume", f"{ml:.0f} ml")] if (ml := report.volumes.get("intracranial")) else []


def whole_head_rows(report: Report) -> list[tuple[str, ...]]:
    """Give the volumes of the whole head's tissues, as a row of names over a row of values; none without it."""
    volumes = {name.removeprefix(_WHOLE): ml for name, ml in report.volumes.items() if name.startswith(_WHOLE)}
    names = tuple(map(_title, volumes))
    return [names, tuple(f"{ml:.1f} ml" for ml in volumes.values())] if volumes else []


def map_rows(report: Report) -> list[tuple[str, ...]]:
    """Give the figures of the maps of skull and scalp, as a row of places over a row for each map; none without."""
    measures = report.measures.get("head", {})
    maps = {title: measures[key] for key, title in _MAPS.items() if key in measures}
    places = list(dict.fromkeys(place for figures in reversed(maps.values()) for place in figures))
    rows = [
        (title, *(f"{figures[place]:.1f} mm" if place in figures else "" for place in places))
        for title, figures in maps.items()
    ]
    return [("", *(_OF_THE_VAULT.get(place, _title(place)) for place in places)), *rows] if rows else []


def custom_rows(report: Report) -> list[tuple[str, str]]:
    """Describe each custom tissue as a row of its name and what it does to the head."""
    rows = []
    for name, found in report.measures.get("head", {}).get("custom_tissues", {}).items():
        replaced = ", ".join(
            f"{ml:.3g} ml of {tissue.replace('_', ' ')}" for tissue, ml in found["replaces_ml"].items()
        )
        area = found["skull_opening_mm2"]
        opening = f"A deliberate opening of the skull, of {area:g} mm²." if area else "The skull stays closed."
        rows.append((name, f"Tissue {found['number']}, in place of {replaced}. {opening}"))
    return rows


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()
