"""The stage `atlas`."""

from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.spec.declarations import ResultFile, Stage, StageParameters, Step, parameter
from MorphoSegLogic.spec.labels import SIDE_NAMES, SIDES
from MorphoSegLogic.spec.parcels import DESIKAN_NAME, AtlasFiles, files_of_atlas, note_of_atlas, other_atlases
from MorphoSegLogic.spec.stages import cortex, head, places, structures, sulcus, tissues


def _per_side(path: str, about: str) -> dict[str, ResultFile]:
    return {side: ResultFile(path.format(side), about.format(SIDE_NAMES[side])) for side in SIDES}


REGISTERED_SPHERES = _per_side(
    "surfaces/{}.sphere.reg.surf.gii", "the {} white surface's vertices on fsaverage's sphere, without folds"
)
CORTEX_LABELS = _per_side("surfaces/{}.cortex.label.gii", "1 on the {} cortex, 0 on the medial wall and on a lesion")
FSAVERAGE_THICKNESS = _per_side(
    "surfaces/{}.thickness.fsaverage.shape.gii", "the {} cortex's thickness in mm at fsaverage's 163,842 vertices"
)
DESIKAN_FILES = AtlasFiles(
    _per_side("surfaces/{}.parcels.label.gii", "Desikan's parcel of each vertex of the {} surfaces"),
    ResultFile("parcels.nii.gz", "the brain's structures, with the cortex by Desikan's parcels as in aparc+aseg"),
    ResultFile("parcels.csv", "the area, volume and thickness of each parcel"),
    _per_side("stats/{}.aparc.stats", "the {} parcels in the format of FreeSurfer's tables"),
)
ASEG_STATS = ResultFile("stats/aseg.stats", "the brain's volumes in the format of FreeSurfer's tables")


@dataclass(frozen=True, kw_only=True)
class AtlasParameters(StageParameters):
    """The parameters of the stage `atlas`. Each declares its default, its unit and what it does."""

    sphere_stiffness: float = parameter(
        1.0,
        "Stiffness on the sphere",
        "A factor on what it costs to distort the cortex while its folds are matched to fsaverage's.",
        limits=(0.1, 10),
    )
    hold_central_sulcus: bool = parameter(
        True,
        "Hold the central sulcus",
        "Keep the sulcus that the stage sulcus found, or that you picked, between the pre- and postcentral parcels.",
    )


def _of_cortex(*names: str) -> tuple[ResultFile, ...]:
    return tuple((cortex.SURFACES[side] | cortex.OVERLAYS[side])[name] for side in SIDES for name in names)


_VERTEX_LABELS = (*DESIKAN_FILES.labels.values(), *CORTEX_LABELS.values())

REGISTER_STEP = Step(
    "register",
    "Registering the hemispheres to fsaverage",
    (
        *_of_cortex("white", "central", "thickness", "curvature"),
        *(structures.FINE_ALIGNMENT, structures.BRAIN_LABELS, *sulcus.SHEETS.values()),
    ),
    tuple(REGISTERED_SPHERES.values()),
    2.0,
    parameters=("sphere_stiffness", "hold_central_sulcus"),
)
NAME_STEP = Step(
    "name",
    "Naming the cortex",
    (*_of_cortex("central", "thickness"), structures.FINE_ALIGNMENT, *REGISTERED_SPHERES.values()),
    (*_VERTEX_LABELS, *FSAVERAGE_THICKNESS.values()),
    0.5,
)
MEASURE_STEP = Step(
    "measure",
    "Measuring the parcels",
    (
        *_of_cortex("white", "central", "pial", "thickness", "curvature"),
        *_VERTEX_LABELS,
        *(structures.BRAIN_LABELS, structures.HYPOINTENSITIES, tissues.BRAIN_MASK, tissues.T1_CORRECTED),
        head.HEAD_LABELS,
    ),
    (DESIKAN_FILES.volume, DESIKAN_FILES.table, *DESIKAN_FILES.stats.values(), ASEG_STATS),
    0.8,
)
OTHER_ATLAS_SOURCES = tuple(
    file for file in (*NAME_STEP.inputs, *MEASURE_STEP.inputs) if file not in DESIKAN_FILES.labels.values()
)
"""What `morphoseg parcels` reads."""


def atlas_files(result: Path) -> dict[str, AtlasFiles]:
    """Give the files of each finished atlas of a result folder by its name, Desikan's first; none before this stage."""
    if not all((result / file.path).is_file() for file in (*REGISTERED_SPHERES.values(), *DESIKAN_FILES.all)):
        return {}
    finished = (name for name in other_atlases(result) if (result / note_of_atlas(name).path).is_file())
    return {DESIKAN_NAME: DESIKAN_FILES} | {name: files_of_atlas(name) for name in finished}


STAGE = Stage(
    "atlas",
    "Atlas",
    "Registers the head to standard spaces, names the cortex by parcels, and places the electrodes.",
    AtlasParameters,
    (REGISTER_STEP, NAME_STEP, MEASURE_STEP, *places.STEPS),
)
