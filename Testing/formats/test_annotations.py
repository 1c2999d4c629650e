import nibabel as nib
import numpy as np
import pytest

from MorphoSegLogic.formats.annotations import Annotation, encode_annot, encode_label_gifti, read_annotation
from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.parcels import Parcel

TABLE = (Parcel("unknown", (25, 5, 25)), Parcel("Größe <&>", (1, 2, 3)), Parcel("b", (250, 0, 7)))
PARCELS = np.array([2, 0, 1, 1, 2])


def test_what_nibabel_writes_is_read(tmp_path):
    colours = np.array([(*parcel.colour, 0) for parcel in TABLE])
    nib.freesurfer.write_annot(tmp_path / "a.annot", np.append(PARCELS, -1), colours, ["unknown", "a", "b"])
    parcels, table = read_annotation(tmp_path / "a.annot")
    assert parcels.tolist() == [*PARCELS, -1] and table[2] == TABLE[2]


@pytest.mark.parametrize("name", ["a.annot", "a.label.gii"])
def test_the_round_trip(tmp_path, name):
    annotation = Annotation(PARCELS, TABLE)
    (tmp_path / name).write_bytes(encode_annot(annotation) if "annot" in name else encode_label_gifti(annotation, {}))
    parcels, table = read_annotation(tmp_path / name)
    assert np.array_equal(parcels, PARCELS) and table == TABLE


def test_parcels_of_one_colour_stay_apart_for_nibabel(tmp_path):
    (tmp_path / "a.annot").write_bytes(encode_annot(Annotation(PARCELS, (TABLE[0], *2 * [Parcel("x", (0, 0, 0))]))))
    assert np.array_equal(nib.freesurfer.read_annot(tmp_path / "a.annot")[0], PARCELS)


def test_a_damaged_file_is_refused(tmp_path):
    content, path = encode_annot(Annotation(PARCELS, TABLE)), tmp_path / "a.annot"
    for damaged in (*(content[:end] for end in range(len(content))), b"Some text, " * 50, b"\xff" * 99):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cannot be read as parcels"):
            read_annotation(path)
    with pytest.raises(InputError, match="is no file"):
        read_annotation(tmp_path)
