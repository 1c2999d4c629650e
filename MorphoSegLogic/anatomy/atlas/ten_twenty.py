"""The 10-20, 10-10 and 10-05 positions, measured with a tape on the head's own skin (Oostenveld and Praamstra 2001).

1. Cz halves both the way from nasion to inion and that from ear to ear.
2. The midline gives each row its middle, at every 5 %.
3. The ring at 10 % above the fiducials, through Fpz, T7, Oz and T8, gives each row its ends.
4. Each half of a row is divided into eighths.
5. The ring through the fiducials themselves gives the positions 9 and 10.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from MorphoSegLogic.anatomy.atlas.skin import Skin, Tape
from MorphoSegLogic.spec.electrodes import FIDUCIAL_NAMES, ROWS, position_name, system_names

_CZ_ROUNDS = 4  # Each more than halves the distance from the answer.


@dataclass(frozen=True)
class Cap:
    """The standard positions of one head.

    Attributes:
        positions: All of the 10-05 system by name, row by row from the front and from left to right, in RAS mm.
        nasion_to_inion: Over Cz, in mm.
        ear_to_ear: Over Cz, in mm.
        circumference: Through Fpz and Oz, in mm.
    """

    positions: dict[str, np.ndarray]
    nasion_to_inion: float
    ear_to_ear: float
    circumference: float


def measure_cap(skin: Skin, fiducials: Mapping[str, np.ndarray]) -> Cap:
    """Measure the standard positions on a skin, from its Nz, Iz, LPA and RPA in RAS mm."""
    nasion, inion, left, right = (fiducials[name] for name in FIDUCIAL_NAMES)
    cz = (left + right) / 2 + np.cross(right - left, nasion - inion) / np.linalg.norm(nasion - inion) / 2
    for _ in range(_CZ_ROUNDS):
        over_ears = skin.tape(left, cz, right)
        midline = skin.tape(nasion, over_ears.at(0.5), inion)
        cz = midline.at(0.5)
    over_ears = skin.tape(left, cz, right)
    middles = [midline.at(step / 20) for step in range(21)]
    upper = [_HalfRing(skin, middles[2], over_ears.at(share), middles[18]) for share in (0.1, 0.9)]
    lower = [_HalfRing(skin, nasion, ear, inion) for ear in (left, right)]

    places = {"Nz": nasion, "Iz": inion, "OIz": middles[19], "Fpz": middles[2], "Oz": middles[18]}
    for side, (high, low) in zip((-1, 1), zip(upper, lower, strict=True), strict=True):
        for steps in (1, 2):  # These lie on the rings, and not on a row.
            places[position_name("Fp", side * steps)] = high.at(steps / 20)
            places[position_name("O", side * steps)] = back = high.at(1 - steps / 20)
            places[position_name("I", side * steps)] = below = low.at(1 - steps / 20)
            places[position_name("OI", side * steps)] = (back + below) / 2
    for step, row in enumerate(ROWS[1:-1], 3):
        ends = [ring.at(step / 20) for ring in upper]
        arc = _HalfRing(skin, ends[0], middles[step], ends[1])
        places |= {position_name(row, steps): arc.at(0.5 + steps / 16) for steps in range(-8, 9)}
        for side, end, ring in zip((-1, 1), ends, lower, strict=True):
            places[position_name(row, side * 10)] = below = ring.at(step / 20)
            places[position_name(row, side * 9)] = (end + below) / 2

    names = system_names("10-05")
    on_skin = dict(zip(names, skin.nearest(np.array([places[name] for name in names])), strict=True))
    return Cap(on_skin, midline.length, over_ears.length, sum(ring.tape.length for ring in upper))


class _HalfRing:
    """A tape through three points whose two parts are divided each on its own, so that `at(0.5)` is the middle one."""

    def __init__(self, skin: Skin, start: np.ndarray, middle: np.ndarray, end: np.ndarray) -> None:
        self.tape: Tape = skin.tape(start, middle, end)
        self._middle = self.tape.share_at(middle)

    def at(self, share: float) -> np.ndarray:
        return self.tape.at(float(np.interp(share, (0, 0.5, 1), (0, self._middle, 1))))
