"""The names of fiducials and electrodes (Oostenveld and Praamstra 2001), and places as users give them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from MorphoSegLogic.spec.errors import InputError

Point = tuple[float, float, float]

FIDUCIAL_NAMES = ("Nz", "Iz", "LPA", "RPA")
SYSTEMS = ("10-20", "10-10", "10-05")
OWN = "own"
"""In place of a system: the electrodes that the user has added."""
ESTIMATED = "estimated"
"""The description of a fiducial that comes from the prior."""
MINUS_SIGNS = str.maketrans("\N{MINUS SIGN}\N{EN DASH}", "--")
"""As papers and word processors print them."""

ROWS = ("Fp", "AFp", "AF", "AFF", "F", "FFC", "FC", "FCC", "C", "CCP", "CP", "CPP", "P", "PPO", "PO", "POO", "O")
"""The rows across the head, at each 5 % from 10 to 90 % of the way from nasion to inion."""
_OVER_TEMPLE = {"FFC": "FFT", "FC": "FT", "FCC": "FTT", "C": "T", "CCP": "TTP", "CP": "TP", "CPP": "TPP"}

TEN_TWENTY = (
    *("Fp1", "Fpz", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz", "C4", "T8"),
    *("P7", "P3", "Pz", "P4", "P8", "O1", "Oz", "O2"),
)

_OTHER_NAMES = {
    **{"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8", "o9": "i1", "o10": "i2"},
    **dict.fromkeys(("nas", "nasion", "fidnz"), "nz"),
    **dict.fromkeys(("ini", "inion"), "iz"),
    **dict.fromkeys(("fidt9", "leftear", "left"), "lpa"),
    **dict.fromkeys(("fidt10", "rightear", "right"), "rpa"),
}


def position_name(row: str, steps: int) -> str:
    """Name the position in a row that lies `steps` of 5 % from the midline: to the left if negative, at most 10."""
    if steps == 0:
        return f"{row}z"
    number = 2 * ((abs(steps) + 1) // 2) - (steps < 0)
    return f"{_OVER_TEMPLE.get(row, row) if number >= 7 else row}{number}{'h' * (steps % 2)}"


def system_names(system: str) -> list[str]:
    """List the positions of "10-20" (21), "10-10" (87) or "10-05" (336), from the front and from left to right."""
    if system == "10-20":
        return list(TEN_TWENTY)
    every = 2 if system == "10-10" else 1
    widths = dict.fromkeys(ROWS, 10) | {"Fp": 2, "O": 2, "OI": 2, "I": 2}
    rows = list(widths.items())[::every]
    return ["Nz", *(position_name(row, steps) for row, width in rows for steps in range(-width, width + 1, every))]


def name_key(name: str) -> str:
    """Give what all names of one position share: T3, t3 and T7 have one key, and so have NAS, nasion and Nz."""
    key = name.strip().casefold()
    return _OTHER_NAMES.get(key, key)


def find_name(name: str, names: Iterable[str]) -> str | None:
    """Find a position among `names`, as it is spelt or else by `name_key`. Returns its name there, or None."""
    names = list(names)
    return name if name in names else next((other for other in names if name_key(other) == name_key(name)), None)


@dataclass(frozen=True)
class Digitised:
    """Positions as a file gives them: in any frame and any unit, but all in the same.

    Attributes:
        source: The file's name, for messages.
        electrodes: By the user's names, in the user's order.
        fiducials: Those of Nz, LPA and RPA that it has, under these names.
        unplaced: The names of the channels that it lists without a position.
    """

    source: str
    electrodes: dict[str, Point]
    fiducials: dict[str, Point] = field(default_factory=dict)
    unplaced: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, source: str, points: Iterable[tuple[str, Sequence[float] | None]]) -> "Digitised":
        """Sort named points into electrodes and fiducials. None stands for a missing position.

        Raises:
            InputError: A name is missing or occurs twice, or there is no electrode.
        """
        found, keys = cls(source, {}), {name_key(name): name for name in FIDUCIAL_NAMES}
        points = list(points)
        names = [name for name, _ in points]
        # Nz and Iz are electrodes too. Nz is the fiducial only if no other point is the nasion.
        has_nasion = any(name_key(name) == "nz" != name.casefold() for name in names)
        for name, point in points:
            if not name.strip():
                raise InputError(f"A position in {source} has no name. Name every electrode.")
            if point is None:
                found.unplaced.append(name)
                continue
            x, y, z = map(float, point)
            is_electrode = name_key(name) not in keys or name.casefold() in ("iz", "nz" * has_nasion)
            group, key = (found.electrodes, name) if is_electrode else (found.fiducials, keys[name_key(name)])
            if key in group:
                raise InputError(f"{source} has two positions for {name}. Remove or rename one of them.")
            group[key] = (x, y, z)
        found.fiducials.pop("Iz", None)  # It is felt for, and too uncertain to fit by.
        if not found.electrodes:
            raise InputError(f"{source} holds no electrode with a position. Give a name and x, y and z for each.")
        return found


def parse_point(text: str) -> Point | None:
    """Read three coordinates such as "-38, -22, 56", "(-38 -22 56)" or "x=-38; y=-22,5; z=56". None if they are not."""
    plain = re.sub(r"[xyz]\s*=|[()\[\]]|mm", " ", text.translate(MINUS_SIGNS), flags=re.IGNORECASE).strip()
    parts = plain.replace(",", ".").split(";") if ";" in plain else re.split(r"\s*,\s*|\s+", plain)
    try:
        x, y, z = map(float, parts)
    except ValueError:
        return None
    return (x, y, z) if all(map(math.isfinite, (x, y, z))) else None


def describe_head(measures: Mapping[str, Any]) -> str:
    """Put in words what the report's measures of the stage `atlas` say of fiducials and electrodes."""
    if "head_circumference_mm" not in measures:
        return ""
    text = (
        f"Circumference {measures['head_circumference_mm']} mm, nasion to inion {measures['nasion_to_inion_mm']} mm, "
        f"ear to ear {measures['ear_to_ear_mm']} mm."
    )
    if estimated := measures.get("estimated_fiducials"):
        text += f" Not shown by the scan, and estimated from the prior: {', '.join(estimated)}."
    return f"{text} {describe_fit(measures['own_electrodes'])}" if "own_electrodes" in measures else text


def describe_fit(fit: Mapping[str, Any]) -> str:
    """Put the measure `own_electrodes` in words."""
    text = f"{fit['count']} electrodes of {fit['file']}"
    if fit["fitted_by"] == "standard positions":
        text += " lay on a sphere, so this head's own positions of their names were taken."
    else:
        how = "were in place" if fit["fitted_by"] == "in place" else f"were fitted by their {fit['fitted_by']}"
        text += (
            f", in {fit['unit']}, {how}. They lay {fit['mean_misfit_mm']} mm from the skin on average, and at most "
            f"{fit['greatest_misfit_mm']} mm."
        )
    unplaced = ", ".join(fit["without_position"])
    return f"{text} Left out, as they have no position: {unplaced}." if unplaced else text
