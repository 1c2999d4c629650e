import json

import mne
import numpy as np
import pytest

from MorphoSegLogic.formats.positions import read_points, read_positions, write_positions
from MorphoSegLogic.spec import InputError

ELECTRODES = {"t3": (-80.5, 0.0, 30.0), "Cz": (0.0, 1.25, 130.0), "7": (20.0, 30.0, 110.0)}
FIDUCIALS = {"Nz": (0.0, 100.0, 0.0), "LPA": (-75.0, 0.0, 0.0), "RPA": (75.0, 0.0, 0.0)}
ROWS = "t3 -80.5 0 30\nCz 0 1.25 130\n7 20 30 110\n"
TSV = "name\tx\ty\tz\n" + ROWS.replace(" ", "\t")


def read(tmp_path, name, text, encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding, newline="")
    return read_positions(tmp_path / name)


def arrays(points):
    return {name: np.array(point) for name, point in points.items()}


@pytest.mark.parametrize("name", ["a.csv", "a.elc", "a.sfp", "a.mrk.json", "a.tsv"])
def test_what_is_written_is_read_back(tmp_path, name):
    write_positions(tmp_path / name, arrays(ELECTRODES), arrays(FIDUCIALS))
    found = read_positions(tmp_path / name)
    assert list(found.electrodes.items()) == list(ELECTRODES.items())
    assert found.fiducials == ({} if name == "a.tsv" else FIDUCIALS)
    with pytest.raises(InputError, match="exists"):
        write_positions(tmp_path / name, arrays(FIDUCIALS))


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.tsv", TSV.replace("\n", "\r\n"), "utf-16"),
        ("a.tsv", "Caps of Zoë\n\n" + TSV.replace("name\tx", "Name\tX (mm)") + "\t\t\t\n", "cp1252"),
        ("a.tsv", TSV.replace("z\n", "z\n\t(mm)\t(mm)\t(mm)\n", 1), "utf-8"),
        ("a.csv", "sep=;\n" + TSV.replace("\t", ";").replace(".", ","), "utf-8-sig"),
        ("a.csv", 'z,y,x,label,type\n30,0,"-80,5",t3,cup\n130,1.25,0,Cz,\n1.1e2,30,20,7,cup', "utf-8"),
        ("a.csv", "Electrode,-80.5,0,30,1,2,3,t3\nReferenceElectrode,0,1.25,130,Cz,,\nElectrode,20,30,110,7", "utf-8"),
        ("a.sfp", ROWS.replace(" ", " \t ") + "headshape 1 2 3\nheadshape 4 5 6", "utf-8"),
        ("a.SFP", ROWS.replace(".", ",").replace("-", "\N{MINUS SIGN}"), "utf-8"),
        (
            "a.elc",
            "UnitPosition mm\nPositions\nt3:\t-80.5 0 30\nCz : 0 1.25 130\n7: 20 30 110\nLabels\nt3 Cz 7",
            "utf-8",
        ),
        ("a.elc", "Positions\n-80.5 0 30\n0 1.25 130\n20 30 110\nLabels\nt3\tCz\t7\nHeadShapePoints\n1 2 3", "utf-8"),
        (
            "a.fcsv",
            "# Markups fiducial file version = 5.0\n# CoordinateSystem = LPS\n# columns = id,x,y,z\n"
            "1,80.5,0,30,0,0,0,1,1,1,0,t3,,\n2,0,-1.25,130,0,0,0,1,1,1,0,Cz,,\n3,-20,-30,110,0,0,0,1,1,1,0,7,,,2,0",
            "utf-8",
        ),
    ],
)
def test_the_forms_in_which_programs_and_people_save(tmp_path, name, text, encoding):
    assert list(read(tmp_path, name, text, encoding).electrodes.items()) == list(ELECTRODES.items())


def test_bids_keeps_its_fiducials_beside_the_table_and_channels_without_a_place(tmp_path):
    sidecar = {"EEGCoordinateSystem": "CapTrak", "EEGCoordinateUnits": "mm", "AnatomicalLandmarkCoordinateUnits": "cm"}
    sidecar["AnatomicalLandmarkCoordinates"] = {"NAS": [0, 10, 0], "LPA": [-7.5, 0, 0], "RPA": [7.5, 0, 0]}
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps(sidecar))
    found = read(tmp_path, "sub-1_electrodes.tsv", TSV + "EOG\tn/a\tn/a\tn/a\n")
    assert (found.electrodes, found.fiducials, found.unplaced) == (ELECTRODES, FIDUCIALS, ["EOG"])
    (tmp_path / "sub-1_coordsystem.json").write_text(json.dumps(sidecar | {"AnatomicalLandmarkCoordinateSystem": "x"}))
    assert not read_positions(tmp_path / "sub-1_electrodes.tsv").fiducials


def test_brainvisions_angles_are_read_as_mne_reads_them(tmp_path):
    rows = [("Fp1", -90, -72, 91), ("C4", 45, 0, 88.5), ("Nasion", 112, 90, 95), ("GND", 0, 0, 0)]
    entry = "<Electrode><Name>{}</Name><Theta>{}</Theta><Phi>{}</Phi><Radius>{}</Radius></Electrode>"
    text = f'<?xml version="1.0" encoding="UTF-8"?><Electrodes>{"".join(entry.format(*r) for r in rows)}</Electrodes>'
    found = read(tmp_path, "a.bvef", text)
    for (name, theta, phi, radius), point in zip(
        rows, [*found.electrodes.values(), found.fiducials["Nz"]], strict=False
    ):
        assert point == pytest.approx(mne.transforms._sph_to_cart([[radius, *np.radians([phi, theta])]])[0]), name
    assert found.unplaced == ["GND"] and found.electrodes["Fp1"][0] < 0 < found.electrodes["Fp1"][1]


def test_nz_is_an_electrode_if_the_nasion_is_given_too(tmp_path):
    found = read(tmp_path, "a.sfp", "Nz 0 99 1\nNAS 0 100 0\nIz 0 -90 0\nINI 0 -91 0\n")
    assert (list(found.electrodes), found.fiducials) == (["Nz", "Iz"], {"Nz": (0, 100, 0)})
    assert list(read_points(tmp_path / "a.sfp")) == ["Nz", "NAS", "Iz", "INI"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.tsv", TSV + "Pz\t1\tn/a\t3", "line 5 has 'n/a' where a coordinate belongs"),
        ("a.tsv", TSV + "Cz\t1\t2\t3", "two positions for Cz"),
        ("a.tsv", TSV + "\t1\t2\t3", "has no name"),
        ("a.csv", "name,x,y,z\nCz,0,1,25,130", "line 2 has more cells than the header"),
        ("a.tsv", TSV + "```", "line 5 has fewer cells"),
        ("a.tsv", TSV + '"P\nz"\t1\t2\t3', "line 5 opens a quotation"),
        ("a.csv", "Electrode,1,2,3", "line 1 has no name"),
        ("a.sfp", "Fz 1 2\n" + ROWS, "line 1 does not hold just a name"),
        ("a.sfp", "Fz 1 2 inf\n" + ROWS, "line 1 has 'inf'"),
        ("a.sfp", "", "no line has a name"),
        ("a.sfp", "NAS 1 2 3", "holds no electrode"),
        ("a.sfp", "\0\1", "not a text"),
        ("a.elc", "NumberPositions= 2\nPositions\n1 2 3\nLabels\nCz", "announces 2 positions and holds 1"),
        ("a.elc", "Positions\n1 2 3\nLabels\nCz\nPz", "1 positions and 2 labels"),
        ("a.bvef", "<Electrodes><Electrode>", "not well-formed"),
        ("a.mrk.json", "[]", "no markups"),
        ("a.xlsx", ROWS, "no known file of positions"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, name, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, name, text)
