"""FreeSurfer's `?h.aparc.stats` and `aseg.stats`, as its table scripts and those of others read them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple


class Measure(NamedTuple):
    """A figure of the whole brain or hemisphere, for the header.

    Attributes:
        structure: FreeSurfer's name of what is measured, such as "Cortex".
        name: Its name of the figure, such as "MeanThickness".
        about: The same in words, without a comma.
        value: The figure.
        unit: Such as "mm^3".
    """

    structure: str
    name: str
    about: str
    value: float
    unit: str


APARC_COLUMNS = (
    ("StructName", "Structure Name", "NA", "<40"),
    ("NumVert", "Number of Vertices", "unitless", "6d"),
    ("SurfArea", "Surface Area", "mm^2", "6.0f"),
    ("GrayVol", "Gray Matter Volume", "mm^3", "6.0f"),
    ("ThickAvg", "Average Thickness", "mm", "6.3f"),
    ("ThickStd", "Thickness StdDev", "mm", "5.3f"),
    ("MeanCurv", "Integrated Rectified Mean Curvature", "mm^-1", "9.3f"),
    ("GausCurv", "Integrated Rectified Gaussian Curvature", "mm^-2", "9.3f"),
    ("FoldInd", "Folding Index", "unitless", "8.0f"),
    ("CurvInd", "Intrinsic Curvature Index", "unitless", "7.1f"),
)
ASEG_COLUMNS = (
    ("Index", "Index", "NA", "3d"),
    ("SegId", "Segmentation Id", "NA", "3d"),
    ("NVoxels", "Number of Voxels", "unitless", "8d"),
    ("Volume_mm3", "Volume", "mm^3", "10.1f"),
    ("StructName", "Structure Name", "NA", "<32"),
    ("normMean", "Intensity normMean", "MR", "10.4f"),
    ("normStdDev", "Intensity normStdDev", "MR", "10.4f"),
    ("normMin", "Intensity normMin", "MR", "10.4f"),
    ("normMax", "Intensity normMax", "MR", "10.4f"),
    ("normRange", "Intensity normRange", "MR", "10.4f"),
)
"""Of each column: its header, its name in words, its unit, and the format of its cells."""


def encode_stats(
    facts: Mapping[str, object],
    measures: Iterable[Measure],
    columns: Sequence[tuple[str, str, str, str]],
    rows: Sequence[Sequence[object]],
) -> bytes:
    """Encode a .stats file.

    Args:
        facts: The header's first lines, by their keyword.
        measures: Its figures.
        columns: `APARC_COLUMNS` or `ASEG_COLUMNS`.
        rows: A cell for each column. A text must not have a space.

    Returns:
        The file's bytes.
    """
    header = ["Title Statistics by MorphoSeg, in FreeSurfer's format", "generating_program morphoseg"]
    header += [f"{keyword} {value}" for keyword, value in facts.items()]
    header += [
        f"Measure {each.structure}, {each.name}, {each.about}, {each.value:.10g}, {each.unit}" for each in measures
    ]
    header += [f"NRows {len(rows)}", f"NTableCols {len(columns)}"]
    for number, column in enumerate(columns, 1):
        keywords = ("ColHeader", "FieldName", "Units    ")
        header += [f"TableCol {number:2} {keyword} {text}" for keyword, text in zip(keywords, column, strict=False)]
    header.append("ColHeaders " + " ".join(column[0] for column in columns))
    table = [" ".join(format(cell, column[3]) for cell, column in zip(row, columns, strict=True)) for row in rows]
    return "".join([*(f"# {line}\n" for line in header), *(f"{line}\n" for line in table)]).encode()
