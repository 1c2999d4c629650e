"""A head's label as a subject in BIDS."""

import itertools
import re
import unicodedata

from MorphoSegLogic.scene import heads
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.spec import InputError


def label(case: Case) -> str:
    """Give the label that the user set, or else one from the T1's name that no other head of the scene has.

    `sub-07_ses-1_T1w` gives 07, and `patient_001` gives patient001. A second head of that name gets patient001b.
    """
    if own := case.recall("subject"):
        return own
    cases = heads.cases()
    taken = {each.recall("subject", "").lower() for each in cases}
    for each in (*cases, case):
        if not each.recall("subject"):
            stem = _from_name(each.t1.GetName() or "")
            suffixes = itertools.chain([""], "bcdefghijklmnopqrstuvwxyz", (f"x{n}" for n in itertools.count(27)))
            found = next(stem + suffix for suffix in suffixes if (stem + suffix).lower() not in taken)
            if each == case:
                break
            taken.add(found.lower())
    return found


def set_label(case: Case, text: str) -> None:
    """Set the label, with or without `sub-`. An empty text brings back the default. Raises InputError if it is none."""
    text = text.strip().removeprefix("sub-")
    if not re.fullmatch("[A-Za-z0-9]*", text):
        raise InputError(f"{text!r} cannot be a subject's label in BIDS. Use only letters and digits.")
    case.remember("subject", text)


def _from_name(name: str) -> str:
    entity = re.search(r"(?:^|_)sub-([A-Za-z0-9]+)", name)
    return entity[1] if entity else re.sub("[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", name)) or "01"
