"""An atlas's parcels as the scene gets them from the worker: a segment for each."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.labels import SIDE_NAMES
from MorphoSegLogic.spec.parcels import FIRST_NUMBER, Parcel, is_listed
from MorphoSegLogic.spec.slicer.segments import Segment, of_cortex

_LIST = "atlases.json"


@dataclass(frozen=True)
class ReturnedAtlas:
    """One atlas in the worker's folder `RETURNED`.

    Attributes:
        name: As in the result folder.
        stamp: A hash of its files.
        tables: By side, its names and colours.
        arrays: The name of an .npz file with the parcels' `voxels` and `affine`, and each side's parcel by vertex.
    """

    name: str
    stamp: str
    tables: Mapping[str, Sequence[Parcel]]
    arrays: str

    def segments(self) -> list[Segment]:
        """Describe each parcel. Its ID is like `lh_insula`, with its number if the atlas repeats the name."""
        found = []
        for side, table in self.tables.items():
            names = [parcel.name for parcel in table]
            for place, parcel in enumerate(table):
                number, words = FIRST_NUMBER[side] + place, f"{SIDE_NAMES[side].title()} {parcel.name}"
                id_ = f"{side}_{parcel.name}" + (f"_{number}" if names.count(parcel.name) > 1 else "")
                if is_listed(place, parcel):
                    found.append(of_cortex(id_, number, words, parcel.colour, SIDE_NAMES[side]))
        return found


def write_atlas_list(folder: Path, atlases: Sequence[ReturnedAtlas]) -> None:
    """Write the list of the atlases into the folder that has their arrays."""
    (folder / _LIST).write_text(json.dumps([vars(atlas) for atlas in atlases]), encoding="utf-8")


def read_atlas_list(folder: Path) -> list[ReturnedAtlas]:
    """Read what `write_atlas_list` wrote."""
    entries = json.loads((folder / _LIST).read_text(encoding="utf-8"))
    for entry in entries:
        for table in entry["tables"].values():
            table[:] = [Parcel(name, tuple(colour)) for name, colour in table]
    return [ReturnedAtlas(**entry) for entry in entries]
