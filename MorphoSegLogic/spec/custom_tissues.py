"""Tissues of the user's own, such as a burr hole or an implant: each is a mask with a name and a conductivity."""

import json
import re
import zipfile
from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Head

GIVEN_TISSUES = ResultFile("given/custom_tissues.zip", "the custom tissues' names, conductivities and masks")
INDEX = "tissues.json"
"""Within that file: the fields of each `CustomTissue`. Its mask is NUMBER.nii.gz."""
NUMBERS = range(Head.LESION + 1, Head.LESION + 21)
"""They follow the lesion's, among those that SimNIBS leaves free."""
_TAKEN = (*(tissue.name.lower() for tissue in Head), "brain", "air")


@dataclass(frozen=True)
class CustomTissue:
    """One custom tissue of a result.

    Attributes:
        name: Its name in tables and exports.
        number: Its label in the meshes, which it keeps as others come and go.
        siemens_per_metre: The conductivity that it was given with. `conductivities.csv` may overrule it.
    """

    name: str
    number: int
    siemens_per_metre: float


def tissue_key(text: str) -> str:
    """Spell a tissue's name as the tables do: "Gray matter" gives "grey", and "Burr hole" gives "burr_hole"."""
    return "_".join(re.findall(r"[^\W_]+", text.lower())).replace("gray", "grey").removesuffix("_matter")


def custom_name(text: str) -> str:
    """Check the name of a custom tissue, and spell it as the tables do.

    Raises:
        InputError: Another tissue has that name, or a solver could not take it.
    """
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9 _-]{0,39}", text.strip()):
        raise InputError(
            f"A custom tissue cannot be named {text!r}. Begin with a letter, and use up to 40 plain letters, digits "
            "and spaces, such as 'burr hole'."
        )
    if (name := tissue_key(text)) in _TAKEN:
        raise InputError(f"MorphoSeg has a tissue {name} of its own. Choose another name, such as my_{name}.")
    return name


def read_custom_tissues(folder: str | Path) -> list[CustomTissue]:
    """List the custom tissues of a result folder. Where their masks overlap, the later one counts.

    Raises:
        InputError: Their file is damaged.
    """
    path = Path(folder) / GIVEN_TISSUES.path
    if not path.is_file():
        return []
    try:
        with zipfile.ZipFile(path) as archive:
            tissues = [CustomTissue(**fields) for fields in json.loads(archive.read(INDEX))]
        if any(each.name != custom_name(each.name) or each.number not in NUMBERS for each in tissues):
            raise ValueError("a name or a number is not allowed")
    except Exception as error:  # zipfile, zlib and json raise a dozen kinds.
        raise InputError(f"{path} cannot be read ({error}). Delete it, and give the custom tissues again.") from error
    return tissues
