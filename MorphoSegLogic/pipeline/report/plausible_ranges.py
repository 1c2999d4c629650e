"""The figures that the page sets beside their plausible ranges.

The ranges are wide, rounded bounds for healthy people from childhood to old age, and follow the size of the brain. They
catch a failed run; they are no norms, and say nothing of a person's health.
"""

from dataclasses import dataclass

from MorphoSegLogic.spec import labels
from MorphoSegLogic.spec.labels import Brain
from MorphoSegLogic.spec.report import Report

# Outside these three, their steps warn too.
PLAUSIBLE_BRAIN_ML = (700, 2200)
PLAUSIBLE_THICKNESS_MM = (1.6, 3.5)
PLAUSIBLE_CONFIDENCE = (0.8, 1)

_MIDDLE_ML = 1500  # The brain mask for which the other ranges are given.
_DIMENSIONS = {"mm": 1, "cm²": 2, "ml": 3}


@dataclass(frozen=True)
class Figure:
    """A measured figure with its plausible range.

    Attributes:
        name: As the page shows it.
        value: What was measured.
        unit: That of the value and the bounds; empty if there is none.
        bounds: The least and the greatest plausible value.
        has_own_warning: Whether a step already warns when the value is out of bounds.
    """

    name: str
    value: float
    unit: str
    bounds: tuple[float, float]
    has_own_warning: bool = False

    @property
    def is_plausible(self) -> bool:
        """Whether the value lies within its bounds."""
        return self.bounds[0] <= self.value <= self.bounds[1]


_VOLUMES: tuple[tuple[str, tuple[Brain, ...], tuple[float, float]], ...] = (
    ("White matter, left", labels.WHITE[:1], (120, 340)),
    ("White matter, right", labels.WHITE[1:], (120, 340)),
    ("Cortex, left", labels.CORTEX[:1], (150, 400)),
    ("Cortex, right", labels.CORTEX[1:], (150, 400)),
    ("Deep grey matter", labels.DEEP_GREY, (30, 90)),
    ("Cerebellum", labels.CEREBELLUM, (85, 220)),
    ("Brainstem", (Brain.BRAINSTEM,), (11, 35)),
    ("Lateral ventricles", labels.LATERAL_VENTRICLE, (2, 250)),
)
_MEASURES = (
    ("White surface, left", "cortex", "lh_white_area_cm2", "cm²", (550, 1300)),
    ("White surface, right", "cortex", "rh_white_area_cm2", "cm²", (550, 1300)),
    ("Central sulcus length, left", "sulcus", "left_length_mm", "mm", (70, 150)),
    ("Central sulcus length, right", "sulcus", "right_length_mm", "mm", (70, 150)),
    ("AC to PC", "align", "ac_pc_distance_mm", "mm", (20, 34)),
)
_OF_ANY_SIZE = (
    ("Mean thickness, left", "cortex", "lh_mean_thickness_mm", "mm", PLAUSIBLE_THICKNESS_MM),
    ("Mean thickness, right", "cortex", "rh_mean_thickness_mm", "mm", PLAUSIBLE_THICKNESS_MM),
    ("Central sulcus confidence, left", "sulcus", "left_confidence", "", PLAUSIBLE_CONFIDENCE),
    ("Central sulcus confidence, right", "sulcus", "right_confidence", "", PLAUSIBLE_CONFIDENCE),
)


def figures(report: Report) -> list[Figure]:
    """List the figures that a report has so far, with bounds for its brain's size; none before the brain mask."""
    if (brain_ml := report.volumes.get("brain_mask")) is None:
        return []
    size = (min(max(brain_ml, PLAUSIBLE_BRAIN_ML[0]), PLAUSIBLE_BRAIN_ML[1]) / _MIDDLE_ML) ** (1 / 3)

    def sized(name: str, value: float, unit: str, bounds: tuple[float, float]) -> Figure:
        low, high = (round(bound * size ** _DIMENSIONS[unit]) for bound in bounds)
        return Figure(name, value, unit, (low, high))

    found = [Figure("Brain mask", brain_ml, "ml", PLAUSIBLE_BRAIN_ML, has_own_warning=True)]
    for name, numbers, bounds in _VOLUMES:
        if numbers[0].name.lower() in report.volumes:
            if numbers[0].name.lower() in report.volumes_from_prior:
                name = f"{name} (borders from the prior)"
            found.append(sized(name, sum(report.volumes[number.name.lower()] for number in numbers), "ml", bounds))
    for name, stage, key, unit, bounds in _MEASURES:
        if key in report.measures.get(stage, {}):
            found.append(sized(name, report.measures[stage][key], unit, bounds))
    for name, stage, key, unit, bounds in _OF_ANY_SIZE:
        if key in report.measures.get(stage, {}):
            found.append(Figure(name, report.measures[stage][key], unit, bounds, has_own_warning=True))
    return found


def implausible_figures(report: Report) -> list[Figure]:
    """List a report's figures that lie outside their bounds, and of which no step warns."""
    return [figure for figure in figures(report) if not (figure.is_plausible or figure.has_own_warning)]
