"""The affine fit on the bundled head at 2 mm, in other sizes and poses. The true matrix is known."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from MorphoSegLogic.anatomy.align.placement import Placer
from MorphoSegLogic.anatomy.align.recipe import screen
from MorphoSegLogic.anatomy.align.working_grid import to_working_grid
from MorphoSegLogic.cli import main
from MorphoSegLogic.core.volume import Volume, transform_points
from MorphoSegLogic.formats.markups import encode_markups
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.spec import AlignParameters, InputError, read_report
from MorphoSegLogic.spec.stages.align import ALIGNMENT, LANDMARKS
from Testing.scan_files import head, nifti, saved

HEAD = Volume(head(oblique=False).data.astype(np.float32), head(oblique=False).affine)
POLES = np.array([[0, 65, 0], [0, -100, 0], [-65, -20, 0], [65, -20, 0], [0, -20, 75], [0, -50, -55]], float)
SAMPLE_ML = 1940


def moved(ml=SAMPLE_ML, degrees=(0, 0, 0)):
    matrix = np.eye(4)
    matrix[:3, :3] = (ml / SAMPLE_ML) ** (1 / 3) * Rotation.from_euler("xyz", degrees, degrees=True).as_matrix()
    return to_working_grid(Volume(HEAD.data, matrix @ HEAD.affine)), matrix


def worst_error_mm(fit, matrix):
    """The sample lies in MNI space, so `matrix` is the right fit."""
    return np.linalg.norm(transform_points(fit.from_mni, POLES) - transform_points(matrix, POLES), axis=1).max()


@pytest.mark.parametrize(("ml", "degrees"), [(700, (0, 0, 0)), (1100, (35, 10, -15)), (2200, (-55, 0, 0))])
def test_a_head_of_any_size_and_tilt_is_found(ml, degrees):
    t1, matrix = moved(ml, degrees)
    found = screen(t1, AlignParameters())
    assert not found.failed and found.warning is None
    assert worst_error_mm(found.fit, matrix) < 5


def test_a_template_that_lies_on_the_scalp_is_not_taken_for_a_fit():
    t1, matrix = moved(1000)
    placer = Placer(t1)
    right, on_scalp = (
        placer._judged(placer._fitter.as_it_lies(matrix @ np.diag([size, size, size, 1]))) for size in (1, 1.17)
    )
    assert right.is_placed and not on_scalp.is_placed


def test_a_turned_header_is_named_with_its_cure():
    with pytest.raises(InputError, match=r"turned by \d+ degrees.*--turn RSP"):
        screen(moved(degrees=(-90, 0, 0))[0], AlignParameters())


def test_a_lesion_as_large_as_a_brain_is_refused():
    with pytest.raises(InputError, match="lesion alone"):
        screen(HEAD, AlignParameters(), HEAD.holding(HEAD.data > 30))


def test_landmarks_placed_by_hand_rescue_a_failed_alignment(tmp_path, monkeypatch, capsys):
    t1, matrix = moved(1000, (20, 0, 10))
    on_scalp = matrix @ np.diag([1.17, 1.17, 1.17, 1])
    for search in ("upright", "turned_any_way"):
        monkeypatch.setattr(Placer, search, lambda self: self._judged(self._fitter.as_it_lies(on_scalp)))
    folder = tmp_path / "result"
    command = ["run", str(saved(nifti(t1), tmp_path / "t1.nii")), "-o", str(folder), "--until", "align", "--trust-scan"]
    assert main(command) == 1
    assert "place three points by hand" in capsys.readouterr().err
    assert read_report(folder).verdict == "failed"

    roughly = {"AC": (1, 4, -4), "PC": (-1, -24, 0), "MSP": (2, -10, 50)}
    points = {name: transform_points(matrix, np.array(point, float)) for name, point in roughly.items()}
    (folder / LANDMARKS.path).write_bytes(encode_markups(points))
    assert main([*command, "--resume"]) == 0
    to_mni = Result(folder).alignment(ALIGNMENT).to_mni
    assert np.abs(transform_points(to_mni @ matrix, POLES) - POLES).max() < 5
