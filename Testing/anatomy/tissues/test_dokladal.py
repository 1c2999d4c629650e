import numpy as np

from MorphoSegLogic import morphology as m
from MorphoSegLogic.anatomy.tissues.dokladal import with_homotopic_interfaces
from MorphoSegLogic.spec.labels import Head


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
