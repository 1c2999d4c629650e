"""The segments of each label volume: stable ID, name, colour, and concept in Slicer's DICOM master terminology."""

from dataclasses import dataclass, replace

from MorphoSegLogic.spec.custom_tissues import NUMBERS
from MorphoSegLogic.spec.labels import Brain, Head

Colour = tuple[int, int, int]
Concept = tuple[str, str]
"""A SNOMED CT code and its meaning."""

TERMINOLOGY = "Segmentation category and type - DICOM master list"
_ANATOMY = ("123037004", "Anatomical Structure")
_TISSUE = ("85756007", "Tissue")
_ALTERED = ("49755003", "Morphologically Altered Structure")
_SIDES = {"left": ("7771000", "Left"), "right": ("24028007", "Right")}


@dataclass(frozen=True)
class Segment:
    """One segment of a label volume.

    Attributes:
        id: The segment ID, on which scripts may rely.
        label: Its number in the file.
        name: What the user sees.
        colour: Red, green and blue from 0 to 255.
        concept: Its type in the terminology.
        side: The type's modifier, for a paired structure.
        category: Its category in the terminology.
    """

    id: str
    label: int
    name: str
    colour: Colour
    concept: Concept
    side: Concept | None = None
    category: Concept = _ANATOMY

    @property
    def terminology(self) -> str:
        """The entry as Slicer stores it: context, category, type and modifier, then an empty anatomical region."""
        codes = ["^".join(("SCT", *code)) if code else "^^" for code in (self.category, self.concept, self.side)]
        return "~".join([TERMINOLOGY, *codes, "Anatomic codes - DICOM master list", "^^", "^^"])


def unnamed(label: int) -> Segment:
    """Describe a segment for a number that a user has put into a label volume."""
    return Segment(f"label_{label}", label, f"Label {label}", (160, 160, 160), _TISSUE, category=_TISSUE)


def _one(label: Brain | Head, name: str, colour: Colour, concept: Concept, category: Concept = _ANATOMY) -> Segment:
    return Segment(label.name.lower(), int(label), name, colour, concept, category=category)


def _pair(member: str, name: str, colour: Colour, concept: Concept, has_sides: bool = True) -> list[Segment]:
    """The right one is a shade darker. The terminology gives some paired structures no side."""
    red, green, blue = (round(0.82 * value) for value in colour)
    return [
        Segment(
            f"{side}_{member}",
            int(Brain[f"{side}_{member}".upper()]),
            f"{side.title()} {name}",
            colour if side == "left" else (red, green, blue),
            concept,
            code if has_sides else None,
        )
        for side, code in _SIDES.items()
    ]


_CORTEX = ("40146001", "Cerebral cortex")
_FLUID = ("65216001", "Cerebrospinal Fluid")
_SKULL = ("89546000", "Skull")
_BONE = ("272673000", "Bone")
_WHITE = ("68523003", "Cerebral White Matter")
_MASS = ("4147007", "Mass")

LESION = Segment("lesion", 1, "Lesion", (0, 205, 70), _MASS, category=_ALTERED)
"""The mask that the user gives."""

BRAIN_MASK = (Segment("brain", 1, "Brain", (250, 210, 80), ("12738006", "Brain")),)

BRAIN = (
    *_pair("white", "cerebral white matter", (245, 240, 220), _WHITE),
    *_pair("cortex", "cerebral cortex", (225, 105, 110), _CORTEX),
    *_pair("lateral_ventricle", "lateral ventricle", (110, 90, 220), ("66720007", "Lateral ventricle")),
    *_pair(
        "cerebellum_white", "cerebellar white matter", (220, 240, 165), ("33060004", "Cerebellar white matter"), False
    ),
    *_pair("cerebellum_cortex", "cerebellar cortex", (235, 155, 50), ("113305005", "Cerebellum"), False),
    *_pair("thalamus", "thalamus", (50, 165, 80), ("42695009", "Thalamus")),
    *_pair("caudate", "caudate nucleus", (125, 200, 225), ("11000004", "Caudate nucleus")),
    *_pair("putamen", "putamen", (230, 70, 185), ("89278009", "Putamen")),
    *_pair("pallidum", "globus pallidus", (55, 90, 245), ("14738005", "Globus pallidus")),
    *_pair("hippocampus", "hippocampus", (230, 220, 50), ("5366008", "Hippocampus")),
    *_pair("amygdala", "amygdala", (100, 240, 230), ("4958002", "Amygdala")),
    *_pair("accumbens", "nucleus accumbens", (255, 175, 20), ("427667007", "Nucleus accumbens")),
    *_pair("ventral_diencephalon", "ventral diencephalon", (175, 70, 60), ("87563008", "Diencephalon"), False),
    *(replace(each, category=_ALTERED) for each in _pair("lesion", "lesion", LESION.colour, _MASS, False)),
    _one(Brain.THIRD_VENTRICLE, "Third ventricle", (190, 170, 250), ("49841001", "Third ventricle")),
    _one(Brain.FOURTH_VENTRICLE, "Fourth ventricle", (50, 200, 170), ("35918002", "Fourth ventricle")),
    _one(Brain.BRAINSTEM, "Brainstem", (125, 160, 180), ("119238007", "Brain stem")),
    _one(Brain.CSF, "Cerebrospinal fluid", (70, 130, 220), _FLUID),
)

TISSUES = (
    _one(Head.WHITE, "White matter", (245, 240, 220), ("389080008", "White Matter")),
    _one(Head.GREY, "Grey matter", (190, 125, 130), ("389081007", "Gray Matter")),
    _one(Head.CSF, "Cerebrospinal fluid", (70, 130, 220), _FLUID),
)

HEAD = (
    *TISSUES,
    _one(Head.BONE, "Skull", (240, 215, 130), _SKULL),
    _one(Head.SCALP, "Scalp", (225, 160, 125), ("41695006", "Scalp")),
    _one(Head.COMPACT_BONE, "Compact bone", (240, 215, 130), _BONE, _TISSUE),
    _one(Head.SPONGY_BONE, "Spongy bone", (200, 120, 50), _BONE, _TISSUE),
    replace(LESION, label=int(Head.LESION)),
)

WHOLE_HEAD = (
    *HEAD,
    _one(Head.EYES, "Eyes", (120, 230, 220), ("81745001", "Eye")),
    _one(Head.BLOOD, "Venous sinuses", (150, 60, 200), ("128320002", "Cranial venous system")),
)

_VIVID = ((255, 40, 40), (0, 255, 255), (255, 0, 255), (170, 255, 0), (255, 255, 255))
CUSTOM = tuple(
    replace(unnamed(number), name=f"Custom tissue {number}", colour=_VIVID[index % len(_VIVID)])
    for index, number in enumerate(NUMBERS)
)
MESHED = (*WHOLE_HEAD, *CUSTOM)
"""All that a mesh may hold."""

HYPOINTENSITIES = (Segment("hypointensities", 1, "White matter hypointensities", (200, 70, 255), _WHITE),)

ASSUMED_BONE = (Segment("assumed_bone", 1, "Assumed bone", (255, 80, 200), _SKULL),)


def of_cortex(segment_id: str, label: int, name: str, colour: Colour, side: str) -> Segment:
    """Describe a parcel of the "left" or "right" side. The terminology lacks most, so all are filed as cortex."""
    return Segment(segment_id, label, name, colour, _CORTEX, _SIDES[side])


def _sulci(name: str, left: int, right: int, colour: Colour) -> list[Segment]:
    """The terminology has no sulci, so each is filed under the cortex of its side."""
    return [
        Segment(f"{side}_{name.replace(' ', '_')}", label, f"{side.title()} {name}", colour, _CORTEX, code)
        for (side, code), label in zip(_SIDES.items(), (left, right), strict=True)
    ]


_BY_RANK = ((255, 30, 30), (255, 170, 0), (60, 210, 90), (0, 200, 255), (190, 100, 255))
CENTRAL = tuple(_sulci("central sulcus", 1, 2, _BY_RANK[0]))
NEIGHBOURS = (*_sulci("precentral sulcus", 1, 2, (255, 170, 0)), *_sulci("postcentral sulcus", 3, 4, (0, 200, 255)))
CANDIDATES = tuple(
    segment
    for rank, colour in enumerate(_BY_RANK, 1)
    for segment in _sulci(f"candidate {rank}", rank, 10 + rank, colour)
)

MARKERS = (
    Segment("stop", 1, "STOP: never brain", (255, 50, 50), _TISSUE, category=_TISSUE),
    Segment("pass", 2, "PASS: always brain", (50, 230, 80), _TISSUE, category=_TISSUE),
)
