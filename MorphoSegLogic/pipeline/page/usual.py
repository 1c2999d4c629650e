"""The figures that the page sets beside their usual ranges.

The ranges are wide, rounded bounds for healthy people from childhood to old age. They catch a failed run; they are no
norms, and say nothing of a person's health.
"""

from dataclasses import dataclass

from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.report import Report

# Outside these three, their steps warn too.
USUAL_BRAIN_ML = (900, 2200)
USUAL_THICKNESS_MM = (1.8, 3.5)
USUAL_CONFIDENCE = (0.8, 1)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    usual: tuple[float, float]

    @property
    def is_usual(self) -> bool:
        return self.usual[0] <= self.value <= self.usual[1]


_VOLUMES: tuple[tuple[str, tuple[Brain, ...], tuple[float, float]], ...] = (
    ("White matter, left", labels.WHITE[:1], (130, 360)),
    ("White matter, right", labels.WHITE[1:], (130, 360)),
    ("Cortex, left", labels.CORTEX[:1], (160, 380)),
    ("Cortex, right", labels.CORTEX[1:], (160, 380)),
    ("Deep grey matter", labels.DEEP_GREY, (35, 85)),
    ("Cerebellum", labels.CEREBELLUM, (95, 210)),
    ("Brainstem", (Brain.BRAINSTEM,), (12, 33)),
    ("Lateral ventricles", labels.LATERAL_VENTRICLE, (3, 80)),
)
_MEASURES = (
    ("Mean thickness, left", "cortex", "lh_mean_thickness_mm", "mm", USUAL_THICKNESS_MM),
    ("Mean thickness, right", "cortex", "rh_mean_thickness_mm", "mm", USUAL_THICKNESS_MM),
    ("White surface, left", "cortex", "lh_white_area_cm2", "cm²", (600, 1250)),
    ("White surface, right", "cortex", "rh_white_area_cm2", "cm²", (600, 1250)),
    ("Central sulcus length, left", "sulcus", "left_length_mm", "mm", (70, 150)),
    ("Central sulcus length, right", "sulcus", "right_length_mm", "mm", (70, 150)),
    ("Central sulcus confidence, left", "sulcus", "left_confidence", "", USUAL_CONFIDENCE),
    ("Central sulcus confidence, right", "sulcus", "right_confidence", "", USUAL_CONFIDENCE),
    ("AC to PC", "align", "ac_pc_distance_mm", "mm", (20, 32)),
)


def figures(report: Report) -> list[Figure]:
    """Those that the finished stages have measured."""
    found = (
        [Figure("Brain mask", report.volumes["brain_mask"], "ml", USUAL_BRAIN_ML)]
        if "brain_mask" in report.volumes
        else []
    )
    for name, numbers, usual in _VOLUMES:
        if numbers[0].name.lower() in report.volumes:
            found.append(Figure(name, sum(report.volumes[number.name.lower()] for number in numbers), "ml", usual))
    for name, stage, key, unit, usual in _MEASURES:
        if key in report.measures.get(stage, {}):
            found.append(Figure(name, report.measures[stage][key], unit, usual))
    return found
