"""The finite-element meshes that `morphoseg mesh` makes of the nested model or of the whole head."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from MorphoSegLogic.spec.declarations import ResultFile, StageParameters, parameter
from MorphoSegLogic.spec.stages.head import CUSTOM_LABELS, HEAD_LABELS, HEAD_TISSUES

NESTED, WHOLE = "nested", "whole"
TISSUE_FILES = {NESTED: HEAD_LABELS, WHOLE: HEAD_TISSUES}
MESHES = {
    "hex": ResultFile("head_hex.vtu", "hexahedra, with the cell arrays `tissue` and `conductivity`"),
    "tet": ResultFile("head_tet.vtu", "tetrahedra, with the cell arrays `tissue` and `conductivity`"),
}
MESH_REPORTS = {
    kind: ResultFile(f"head_{kind}.json", f"the parameters, quality figures and checks of {mesh.path}")
    for kind, mesh in MESHES.items()
}


@dataclass(frozen=True, kw_only=True)
class MeshParameters(StageParameters):
    """The parameters of `morphoseg mesh` and `make_mesh`. Each field's declaration gives its meaning and unit."""

    kind: str = parameter("tet", "Elements", "Hexahedra (hex) or graded tetrahedra (tet).", choices=("hex", "tet"))
    tissues: str = parameter(
        NESTED,
        "Tissues",
        "nested meshes the compartments of head_labels; whole meshes head_tissues, with eyes, blood and the bones of "
        "base and face, and leaves the air out.",
        choices=(NESTED, WHOLE),
    )
    hex_size: float = parameter(1.0, "Size of the hexahedra", "The edge of each cube.", unit="mm", limits=(0.7, 3))
    node_shift: float = parameter(
        0.3,
        "Node shift",
        "How far the nodes of the hexahedra move to smooth the steps of scalp and skull. 0 leaves regular cubes.",
        limits=(0, 0.33),
    )
    tet_size: float = parameter(
        2.2,
        "Size of the tetrahedra",
        "The lattice's edge at the interfaces, which cut it finer. Away from them it grows up to fourfold.",
        unit="mm",
        limits=(1, 6),
    )
    most_tetrahedra: float = parameter(
        4.0,
        "Most tetrahedra",
        "The size is raised if the mesh would have more elements than this. Those around custom tissues come on top.",
        unit="million",
        limits=(0.5, 30),
    )


def parameters_of(report: Mapping[str, Any]) -> MeshParameters:
    """Give the parameters in the content of a mesh's JSON file. Those that its release lacked have their defaults."""
    saved = report.get("parameters", {})
    return MeshParameters(**{each.name: saved[each.name] for each in MeshParameters.declared() if each.name in saved})


def mesh_sources(tissues: str) -> tuple[ResultFile, ...]:
    """List the files that a mesh of the "nested" or the "whole" head follows from. The last may be absent."""
    return (HEAD_LABELS, HEAD_TISSUES, CUSTOM_LABELS) if tissues == WHOLE else (HEAD_LABELS, CUSTOM_LABELS)
