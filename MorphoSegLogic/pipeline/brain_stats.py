"""The brain's volumes under FreeSurfer's names, for `aseg.stats`."""

import numpy as np

from MorphoSegLogic.anatomy.head.compartments import INSIDE
from MorphoSegLogic.core.arrays import among
from MorphoSegLogic.formats.freesurfer_stats import ASEG_COLUMNS, Measure, encode_stats
from MorphoSegLogic.meshing import enclosed_volume
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import SIDES, Brain
from MorphoSegLogic.spec.stages.cortex import SURFACES
from MorphoSegLogic.spec.stages.head import HEAD_LABELS
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS, HYPOINTENSITIES
from MorphoSegLogic.spec.stages.tissues import BRAIN_MASK, T1_CORRECTED

WHITE_LEVEL = 110
"""Of white matter in FreeSurfer's images."""
_HYPOINTENSITIES = 77
_PAIRS = {
    labels.LATERAL_VENTRICLE: "Lateral-Ventricle",
    labels.CEREBELLUM_WHITE: "Cerebellum-White-Matter",
    labels.CEREBELLUM_CORTEX: "Cerebellum-Cortex",
    labels.THALAMUS: "Thalamus",
    labels.CAUDATE: "Caudate",
    labels.PUTAMEN: "Putamen",
    labels.PALLIDUM: "Pallidum",
    labels.HIPPOCAMPUS: "Hippocampus",
    labels.AMYGDALA: "Amygdala",
    labels.ACCUMBENS: "Accumbens-area",
    labels.VENTRAL_DIENCEPHALON: "VentralDC",
    labels.LESION: "Lesion",
}
# As in FreeSurfer, the cerebrum's white matter and cortex are in the header only. Its "CSF" is a small cistern; ours is
# all that lies outside the ventricles, and is left out lest the two be pooled.
_NAMES: dict[int, str] = {
    **{pair[at]: f"{side}-{name}" for pair, name in _PAIRS.items() for at, side in enumerate(("Left", "Right"))},
    Brain.THIRD_VENTRICLE: "3rd-Ventricle",
    Brain.FOURTH_VENTRICLE: "4th-Ventricle",
    Brain.BRAINSTEM: "Brain-Stem",
    _HYPOINTENSITIES: "WM-hypointensities",
}


def brain_measures(result: Result) -> list[Measure]:
    """Give the volumes of the header of `aseg.stats`, in mm³. A scan without a skull has no intracranial volume."""
    brain = result.labels(BRAIN_LABELS)
    mm3 = np.bincount(brain.data[brain.data > 0], minlength=256) * 1000 * brain.voxel_ml

    def volume(*numbers: int) -> float:
        return float(mm3[list(numbers)].sum())

    left, right = (
        enclosed_volume(result.mesh(SURFACES[side]["pial"])) - enclosed_volume(result.mesh(SURFACES[side]["white"]))
        for side in SIDES
    )
    lateral, deep = volume(*labels.LATERAL_VENTRICLE), volume(*labels.DEEP_GREY)
    ventricles = lateral + volume(Brain.THIRD_VENTRICLE, Brain.FOURTH_VENTRICLE)
    cerebrum = volume(*labels.WHITE, *labels.CORTEX, *labels.LESION) + deep
    tissue, grey = cerebrum + volume(*labels.CEREBELLUM), left + right + deep + volume(*labels.CEREBELLUM_CORTEX)
    mask = np.count_nonzero(result.mask(BRAIN_MASK).data) * 1000 * brain.voxel_ml
    rows = [
        ("BrainSeg", "BrainSegVol", "Brain Segmentation Volume", tissue + ventricles),
        ("BrainSegNotVent", "BrainSegVolNotVent", "Brain Segmentation Volume Without Ventricles", tissue),
        ("lhCortex", "lhCortexVol", "Left hemisphere cortical gray matter volume", left),
        ("rhCortex", "rhCortexVol", "Right hemisphere cortical gray matter volume", right),
        ("Cortex", "CortexVol", "Total cortical gray matter volume", left + right),
        ("lhCerebralWhiteMatter", "lhCerebralWhiteMatterVol", "Left cerebral white matter", volume(Brain.LEFT_WHITE)),
        ("rhCerebralWhiteMatter", "rhCerebralWhiteMatterVol", "Right cerebral white matter", volume(Brain.RIGHT_WHITE)),
        ("CerebralWhiteMatter", "CerebralWhiteMatterVol", "Total cerebral white matter", volume(*labels.WHITE)),
        ("SubCortGray", "SubCortGrayVol", "Subcortical gray matter volume", deep),
        ("TotalGray", "TotalGrayVol", "Total gray matter volume", grey),
        ("SupraTentorial", "SupraTentorialVol", "Supratentorial volume", cerebrum + lateral),
        ("SupraTentorialNotVent", "SupraTentorialVolNotVent", "Supratentorial volume without ventricles", cerebrum),
        ("Mask", "MaskVol", "Mask Volume", mask),
    ]
    if result.has(HEAD_LABELS):
        head = result.volume(HEAD_LABELS)
        inside = np.count_nonzero(np.isin(head.data, INSIDE)) * 1000 * head.voxel_ml
        rows.append(("EstimatedTotalIntraCranialVol", "eTIV", "Estimated Total Intracranial Volume", inside))
    return [Measure(structure, name, about, round(value, 1), "mm^3") for structure, name, about, value in rows]


def encode_aseg_stats(result: Result, measures: list[Measure]) -> bytes:
    """Return the bytes of `aseg.stats`, with `measures` in its header and white matter at `WHITE_LEVEL`."""
    brain, t1 = result.labels(BRAIN_LABELS), result.volume(T1_CORRECTED).data
    white = np.median(t1[among(brain.data, labels.WHITE)])
    numbers, rows_wanted = brain.data, sorted(_NAMES)
    if result.has(HYPOINTENSITIES):
        numbers[result.mask(HYPOINTENSITIES).data] = _HYPOINTENSITIES
    else:  # Release 0.1.0 did not look for them, and a volume of 0 would say that there are none.
        rows_wanted.remove(_HYPOINTENSITIES)
    listed = among(numbers, _NAMES)
    numbers, t1, mm3 = numbers[listed], t1[listed] * (WHITE_LEVEL / white), 1000 * brain.voxel_ml
    rows = []
    for index, number in enumerate(rows_wanted, 1):
        values = t1[numbers == number]
        spread = (values.mean(), values.std(), values.min(), values.max(), np.ptp(values)) if len(values) else 5 * (0,)
        rows.append((index, int(number), len(values), len(values) * mm3, _NAMES[number], *spread))
    return encode_stats({"anatomy_type": "volume", "VoxelVolume_mm3": f"{mm3:g}"}, measures, ASEG_COLUMNS, rows)
