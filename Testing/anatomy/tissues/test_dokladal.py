import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.dokladal import with_homotopic_interfaces
from MorphoSegLogic.anatomy.tissues.recipe import classify_tissues
from MorphoSegLogic.pipeline import Result
from MorphoSegLogic.spec.labels import Head
from MorphoSegLogic.spec.stages import align, tissues
from MorphoSegLogic.spec.stages.tissues import TissuesParameters


def test_a_handle_of_white_matter_is_cut_where_it_is_thin():
    white = np.zeros((44, 44, 17), bool)
    white[4:40, 4:40, 4:13] = True
    white[13:31, 13:31] = False  # A ring with a section of 9 x 9 voxels.
    white[14:18, 4:13] = False
    white[14:18, 8, 8] = True  # But for a thread, close to the deepest voxel.
    classes = np.uint8(Head.CSF) - m.dilation(white, 2) - white
    assert m.topology(white) != m.BALL
    found = with_homotopic_interfaces(classes, (1.0, 1.0, 1.0))
    assert m.topology(found == Head.WHITE) == m.topology(found != Head.CSF) == m.BALL
    assert np.count_nonzero(white & (found != Head.WHITE)) < 9 * 9 / 4


def test_a_bright_centre_stays_white_matter(sample_result):
    result = Result(sample_result)
    t1, brain = result.volume(align.T1), result.mask(tissues.BRAIN_MASK).data
    x, y, z = (axis - middle for axis, middle in zip(np.indices(brain.shape, sparse=True), (90, 108, 90), strict=True))
    shaded = t1.holding((t1.data * (1 + 0.6 * np.exp(-(x**2 + y**2 + z**2) / (2 * 45**2)))).astype(np.float32))
    parameters = TissuesParameters(method="dokladal")
    found = classify_tissues(shaded, brain, result.alignment(align.ALIGNMENT), (1, 1, 1), parameters)
    white, default = found.classes == Head.WHITE, result.labels(tissues.TISSUE_LABELS).data[found.box] == Head.WHITE
    assert 2 * np.sum(white & default) / (white.sum() + default.sum()) > 0.88
