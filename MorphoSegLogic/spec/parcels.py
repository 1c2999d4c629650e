"""The parcels of the cortex: their names, colours and numbers."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import SIDES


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


DESIKAN_NAME = "desikan"
OTHER_ATLASES = "atlases"
"""The result's folder that has a folder for each atlas of `morphoseg parcels`."""


_SIDE_IN_NAME = re.compile(r"(?:^|[._-])(?:hemi-)?(lh|rh|left|right|l|r)(?=[._-]|$)", re.IGNORECASE)
_ENDING = re.compile(r"(\.annot|(\.label)?\.gii)$", re.IGNORECASE)


def default_atlas_name(path: Path) -> str:
    """Name an atlas by one of its files, without the side and the ending: `lh.aparc.a2009s.annot` is aparc.a2009s."""
    return re.sub(r"[^\w.-]+", "_", _SIDE_IN_NAME.sub("", _ENDING.sub("", path.name)), flags=re.ASCII).strip("._-")


def sides_in_name(path: Path) -> set[str]:
    """Give the sides, as "lh" and "rh", that a file's name speaks of."""
    return {f"{word[0].lower()}h" for word in _SIDE_IN_NAME.findall(path.name)}


def atlas_name(name: str) -> str:
    """Return the name of a further atlas; raise InputError unless it can name a folder and a column on any system."""
    if not re.fullmatch(r"[A-Za-z0-9]([\w.-]{0,78}[A-Za-z0-9])?", name, re.ASCII):
        raise InputError(
            f"{name!r} cannot name an atlas. Give it a name of letters and digits, with any of . _ - between them."
        )
    if name.lower() in (DESIKAN_NAME, "aparc", "cortex"):
        raise InputError(f"The name {name} is taken by what every result has. Give this atlas another name.")
    return name


def files_of_atlas(name: str) -> AtlasFiles:
    """Give the files of the further atlas with this name."""
    folder = f"{OTHER_ATLASES}/{name}"
    return AtlasFiles(
        {side: ResultFile(f"{folder}/{side}.parcels.label.gii", "each vertex's parcel") for side in SIDES},
        ResultFile(f"{folder}/parcels.nii.gz", "the brain's structures, with the cortex by these parcels"),
        ResultFile(f"{folder}/parcels.csv", "the area, volume and thickness of each parcel"),
        {side: ResultFile(f"stats/{side}.{name}.stats", "the same in FreeSurfer's format") for side in SIDES},
    )


def originals_of_atlas(name: str) -> dict[str, ResultFile]:
    """Give, by side, the files that keep a further atlas as it was given: on fsaverage."""
    return {side: ResultFile(f"{OTHER_ATLASES}/{name}/{side}.fsaverage.label.gii", "the atlas") for side in SIDES}


def note_of_atlas(name: str) -> ResultFile:
    """Give the file that has the hashes of what a further atlas's files were made from. It is written last."""
    return ResultFile(f"{OTHER_ATLASES}/{name}/sources.json", "what the parcels were made from")


def other_atlases(result: Path) -> list[str]:
    """List the names of the further atlases that were added to a result folder, sorted. They may be unfinished."""
    left, right = ({path.parent.name for path in result.glob(file.path)} for file in originals_of_atlas("*").values())
    return sorted(left & right)


def read_parcel_table(path: Path) -> list[dict[str, Any]]:
    """Read a `parcels.csv`: for each parcel, its cells by the names in `COLUMNS`. An empty figure is NaN.

    Raises:
        InputError: The file is missing or damaged.
    """
    kinds = (str, str, int, float, float, float, float, int)
    try:
        return [
            {name: kind(row[name] or "nan") for name, kind in zip(COLUMNS, kinds, strict=True)}
            for row in csv.DictReader(io.StringIO(path.read_text("utf-8-sig"), newline=""))
        ]
    except (OSError, ValueError, KeyError, csv.Error) as error:
        raise InputError(f"{path} cannot be read ({error!r}). Delete it, and run again with --resume.") from error
