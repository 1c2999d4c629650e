import numpy as np
import pytest

from MorphoSegLogic.anatomy.head.maps import SITES, head_maps
from MorphoSegLogic.anatomy.head.openings import opening_area
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.meshing import Mesh
from MorphoSegLogic.meshing.icosphere import icosphere
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.pipeline.cohort.outcomes import Outcome
from MorphoSegLogic.pipeline.cohort.subjects import Subject
from MorphoSegLogic.pipeline.cohort.workers import Ending
from MorphoSegLogic.spec import SAMPLE, read_report
from MorphoSegLogic.spec.stages.head import HEAD_LABELS

SPACING = np.array([1.0, 0.9, 1.1])
AFFINE = np.vstack([np.column_stack([np.diag(SPACING), -47 * np.ones(3)]), [0, 0, 0, 1]])
X, Y, Z = np.moveaxis(np.moveaxis(np.indices((95, 105, 87)), 0, -1) * SPACING - 47, -1, 0)
RADIUS = np.sqrt(X**2 + Y**2 + Z**2)
LABELS = np.select([RADIUS < 30, RADIUS < 35 + 2 * Z / RADIUS, RADIUS < 44], [2, 4, 5]).astype(np.uint8)


def test_the_maps_of_a_ball_whose_skull_thickens_upward():
    cortex = Mesh(27 * icosphere(5).vertices, icosphere(5).faces)
    skull, scalp = head_maps(Volume(LABELS, AFFINE), Volume(Z < -25, AFFINE), np.eye(3), [cortex])
    height = skull.mesh.vertices[:, 2]
    expected = 5 + 2 * height / np.linalg.norm(skull.mesh.vertices, axis=1)
    assert np.abs(skull.mm - expected)[height > -22].mean() < 0.25 and not skull.mm[height < -28].any()
    assert scalp.mm == pytest.approx(17, abs=0.6)
    figures = skull.figures(np.diag([2.5, 2.5, 2.5, 1]))
    assert figures["low"] < figures["median"] < figures["vertex"] == pytest.approx(6.9, abs=0.3)


@pytest.mark.parametrize("axis", [(0, 0, 1), (0.6, 0.48, 0.64)])
def test_an_opening_has_its_area_in_any_direction_and_a_pit_has_none(axis):
    along = axis[0] * X + axis[1] * Y + axis[2] * Z
    drill, head = (along > 0) & (RADIUS**2 - along**2 < 7**2), Volume(LABELS, AFFINE)
    assert opening_area(drill, head) == pytest.approx(np.pi * 7**2, rel=0.12)
    assert opening_area(drill & (RADIUS > 32), head) == 0


def test_the_figures_of_the_sample(sample_result):
    report, labels = read_report(sample_result), Result(sample_result).volume(HEAD_LABELS)
    assert report.volumes["intracranial"] == pytest.approx(np.isin(labels.data, (1, 2, 3)).sum() / 1000, abs=0.01)
    skull, depth = (report.measures["head"][name] for name in ("skull_thickness_mm", "cortex_distance_mm"))
    assert set(depth) == {"median", "low", "high", *SITES} and 4 < skull["median"] < 9 and 12 < depth["median"] < 22
    assert all(depth[site] > skull[site] + 3 for site in ("left_motor", "right_motor", "forehead"))
    columns = Outcome.of(Subject("a", SAMPLE), sample_result, Ending("done")).measures
    assert {"intracranial_ml", "head.skull_thickness_mm.median", "head.cortex_distance_mm.left_motor"} <= set(columns)
    page = (sample_result / "report.html").read_text("utf-8")
    assert "Intracranial volume" in page and page.count("<figcaption>Scalp to cortex") == 2
