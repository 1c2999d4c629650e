"""The parcels of the cortex: their names, colours and numbers."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from MorphoSegLogic.spec.declarations import ResultFile


class Parcel(NamedTuple):
    """One entry of an atlas's table.

    Attributes:
        name: As the atlas spells it.
        colour: Red, green and blue from 0 to 255.
    """

    name: str
    colour: tuple[int, int, int]


DESIKAN = (
    Parcel("unknown", (25, 5, 25)),
    Parcel("bankssts", (25, 100, 40)),
    Parcel("caudalanteriorcingulate", (125, 100, 160)),
    Parcel("caudalmiddlefrontal", (100, 25, 0)),
    Parcel("corpuscallosum", (120, 70, 50)),
    Parcel("cuneus", (220, 20, 100)),
    Parcel("entorhinal", (220, 20, 10)),
    Parcel("fusiform", (180, 220, 140)),
    Parcel("inferiorparietal", (220, 60, 220)),
    Parcel("inferiortemporal", (180, 40, 120)),
    Parcel("isthmuscingulate", (140, 20, 140)),
    Parcel("lateraloccipital", (20, 30, 140)),
    Parcel("lateralorbitofrontal", (35, 75, 50)),
    Parcel("lingual", (225, 140, 140)),
    Parcel("medialorbitofrontal", (200, 35, 75)),
    Parcel("middletemporal", (160, 100, 50)),
    Parcel("parahippocampal", (20, 220, 60)),
    Parcel("paracentral", (60, 220, 60)),
    Parcel("parsopercularis", (220, 180, 140)),
    Parcel("parsorbitalis", (20, 100, 50)),
    Parcel("parstriangularis", (220, 60, 20)),
    Parcel("pericalcarine", (120, 100, 60)),
    Parcel("postcentral", (220, 20, 20)),
    Parcel("posteriorcingulate", (220, 180, 220)),
    Parcel("precentral", (60, 20, 220)),
    Parcel("precuneus", (160, 140, 180)),
    Parcel("rostralanteriorcingulate", (80, 20, 140)),
    Parcel("rostralmiddlefrontal", (75, 50, 125)),
    Parcel("superiorfrontal", (20, 220, 160)),
    Parcel("superiorparietal", (20, 180, 140)),
    Parcel("superiortemporal", (140, 220, 220)),
    Parcel("supramarginal", (80, 160, 20)),
    Parcel("frontalpole", (100, 0, 100)),
    Parcel("temporalpole", (70, 70, 70)),
    Parcel("transversetemporal", (150, 150, 200)),
    Parcel("insula", (255, 192, 32)),
)
"""The table of Desikan et al. (NeuroImage 31:968, 2006), in FreeSurfer's order. No vertex has `corpuscallosum`."""

UNKNOWN = 0
"""In every atlas, the entry of what is no cortex: the medial wall, and a lesion."""

FIRST_NUMBER = {"lh": 1000, "rh": 2000}
"""A parcel's number in a volume is this plus its place in the table, as in FreeSurfer's `aparc+aseg`."""

CORTEX_TABLE = (DESIKAN[UNKNOWN], Parcel("cortex", (225, 105, 110)))
"""That of the label `cortex`."""

COLUMNS = ("hemisphere", "parcel", "number", "area_mm2", "volume_mm3", "thickness_mm", "thickness_sd_mm", "vertices")
"""Of `parcels.csv`."""

_NO_CORTEX = re.compile(r"^\?*$|unknown|medial.?wall|corpus.?callosum|^background", re.IGNORECASE)


def is_listed(place: int, parcel: Parcel) -> bool:
    """Tell whether the entry at `place` of an atlas's table is a parcel of cortex, and no name for the medial wall."""
    return place != UNKNOWN and not names_no_cortex(parcel)


def names_no_cortex(parcel: Parcel) -> bool:
    """Tell whether an entry has one of the names by which atlases mark what they leave out."""
    return bool(_NO_CORTEX.search(parcel.name))


def as_cell(text: str) -> str:
    """Put a text on one line, with an apostrophe where a spreadsheet would run it as a formula."""
    text = " ".join(text.splitlines())
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


@dataclass(frozen=True)
class AtlasFiles:
    """The files of one atlas in a result folder.

    Attributes:
        labels: By side, the parcel of each vertex.
        volume: `brain_labels` with the cortex by parcels.
        table: Their sizes.
        stats: By side, the same in FreeSurfer's format.
    """

    labels: dict[str, ResultFile]
    volume: ResultFile
    table: ResultFile
    stats: dict[str, ResultFile]

    @property
    def all(self) -> tuple[ResultFile, ...]:
        """Every one of them."""
        return (*self.labels.values(), self.volume, self.table, *self.stats.values())
