"""OpenMEEG's geometry and conductivities, in the T1's world and in mm."""

from MorphoSegLogic.formats.solvers import encode_cond, encode_geom, encode_tri
from MorphoSegLogic.pipeline.exports import sensors
from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.store.head_files import require_head_model
from MorphoSegLogic.spec.stages.head import SHELLS

_DOMAINS = {"Brain": "brain", "Skull": "bone", "Scalp": "scalp"}


def files(request: ExportRequest) -> dict[str, bytes]:
    """Encode the three BEM surfaces, the .geom and the .cond file. Returns the bytes by path."""
    require_head_model(request.result)
    table = request.conductivities()
    surfaces = {f"{name}.tri": encode_tri(request.result.mesh(file)) for name, file in SHELLS.items()}
    return (
        surfaces
        | sensors.for_openmeeg(request.result)
        | {
            "head.geom": encode_geom(list(surfaces), list(_DOMAINS)),
            "head.cond": encode_cond({domain: table[tissue] for domain, tissue in _DOMAINS.items()}),
        }
    )
