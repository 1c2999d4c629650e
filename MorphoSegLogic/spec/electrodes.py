"""The names of fiducials and electrodes (Jasper 1958; Oostenveld and Praamstra 2001)."""

from collections.abc import Iterable

FIDUCIAL_NAMES = ("Nz", "Iz", "LPA", "RPA")
SYSTEMS = ("10-20", "10-10", "10-05")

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
    widths = {row: 10 for row in ROWS} | {"Fp": 2, "O": 2, "OI": 2, "I": 2}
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
