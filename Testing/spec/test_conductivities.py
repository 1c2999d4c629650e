import pytest

from MorphoSegLogic.spec import InputError
from MorphoSegLogic.spec.conductivities import (
    CONDUCTIVITIES,
    DEFAULTS,
    Conductivity,
    read_conductivities,
    tissue_names,
    write_conductivities,
)


def read(folder, text, encoding="utf-8"):
    (folder / CONDUCTIVITIES.path).write_bytes(text.encode(encoding))
    return read_conductivities(folder)


def test_without_a_file_the_defaults_hold(tmp_path):
    assert read_conductivities(tmp_path) == DEFAULTS


def test_a_written_table_reads_back_and_its_text_is_no_formula(tmp_path):
    table = DEFAULTS | {"bone": Conductivity(0.0042, '=1+1, "measured"; Müller')}
    write_conductivities(tmp_path, table)
    assert read_conductivities(tmp_path) == table
    assert "'=1+1" in (tmp_path / CONDUCTIVITIES.path).read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "tissue,conductivity,source\r\ncsf,1.79,Müller\r\n",
        "sep=;\r\nTissue;Conductivity (S/m);Source\r\n;;\r\nCSF;1,79;Müller\r\n",
        "My values\rsource\tconductivity\ttissue\rMüller\t 1.79E+00 \tcsf",
        'tissue, conductivity, source\n"csf", "1,79", "Müller"\n\n',
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding) == DEFAULTS | {"csf": Conductivity(1.79, "Müller")}


def test_a_changed_value_loses_the_citation(tmp_path):
    table = read(tmp_path, f"tissue,conductivity,source\nbone,0.02,{DEFAULTS['bone'].source}")
    assert table["bone"] == Conductivity(0.02, "set by the user")


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("csf,1,79", "line 2: a comma splits 1,79"),
        ("csf,1790", "line 2: csf cannot be '1790'"),
        ("csf,nan", "csf cannot be 'nan'"),
        ("csf", "csf cannot be ''"),
        ("skul,0.01", "no tissue 'skul'"),
        ("csf,1\ncsf,2", "line 3: csf is given twice"),
    ],
)
def test_a_bad_row_is_named(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, "tissue,conductivity\n" + rows)


def test_a_table_without_a_header_is_refused(tmp_path):
    with pytest.raises(InputError, match="no header"):
        read(tmp_path, "csf,1.79\n")


def test_label_two_is_the_whole_brain_only_in_three_compartments():
    assert tissue_names([2, 4, 5]) == {2: "brain", 4: "bone", 5: "scalp"}
    assert tissue_names([1, 2, 3, 5, 7, 8])[2] == "grey"
