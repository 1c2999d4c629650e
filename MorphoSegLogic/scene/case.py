"""One head in the scene: its T1, settings, result nodes and report, all held by a node that is saved with it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import slicer

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.case_store import CaseStore
from MorphoSegLogic.scene.segmentations import mask_of, set_labels
from MorphoSegLogic.spec import InputError, Parameters, Report, given
from MorphoSegLogic.spec.conductivities import DEFAULTS, Conductivity, conductivity
from MorphoSegLogic.spec.custom_tissues import custom_name
from MorphoSegLogic.spec.given import SCANS
from MorphoSegLogic.spec.meshes import MeshParameters
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.messages import CUSTOM
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY
from MorphoSegLogic.spec.stages import STAGES

TABLES = ("volumes", "measures")


@dataclass(frozen=True)
class Case(CaseStore):
    """Everything MorphoSeg knows about the volume node `t1`. It is only a view: making one changes nothing."""

    def __post_init__(self) -> None:
        if not isinstance(self.t1, slicer.vtkMRMLScalarVolumeNode) or self.t1.IsA("vtkMRMLLabelMapVolumeNode"):
            raise InputError("The T1 must be a scalar volume node. Load a T1-weighted image and choose it.")

    def node(self, key: str) -> Any:
        """Give the result node or table with this key, or None. Raises InputError for a key that no result has."""
        if key not in NODE_BY_KEY and key not in TABLES:
            raise InputError(f"There is no result {key!r}. Choose from: {', '.join([*NODE_BY_KEY, *TABLES])}.")
        return self.reference(f"result.{key}")

    @property
    def nodes(self) -> dict[str, Any]:
        """The result nodes and tables that exist, by key."""
        return {key: node for key in (*NODE_BY_KEY, *TABLES) if (node := self.node(key))}

    @property
    def report(self) -> Report | None:
        """The report of the last run, or None."""
        return Report.from_dict(content) if (content := self.recall("report")) else None

    @property
    def result_folder(self) -> Path | None:
        """The folder that the head was opened from or last saved to, if any."""
        return Path(source["folder"]) if (source := self.recall("source")) else None

    @property
    def parameters(self) -> Parameters:
        """The parameters of the next run. A saved one that this version no longer has is passed over."""
        return known_parameters(self.recall("parameters", {}))

    def set_parameters(self, values: Parameters | Mapping[str, Mapping[str, object]]) -> None:
        """Set all parameters, or some as `{stage: {name: value}}`. Raises InputError for a wrong name or value."""
        complete = values if isinstance(values, Parameters) else self.parameters.updated(values)
        self.remember("parameters", complete.to_dict())

    @property
    def mesh_parameters(self) -> MeshParameters:
        """The parameters of the next FE mesh."""
        saved = self.recall("mesh", {})
        return MeshParameters(**{p.name: saved[p.name] for p in MeshParameters.declared() if p.name in saved})

    def set_mesh_parameters(self, **values: Any) -> None:
        """Set fields of `MeshParameters`. Raises InputError for a wrong name or value."""
        known = dataclasses.asdict(self.mesh_parameters)
        if unknown := values.keys() - known.keys():
            raise InputError(f"A mesh has no parameter {unknown.pop()!r}. Choose from: {', '.join(known)}.")
        self.remember("mesh", dataclasses.asdict(MeshParameters(**known | values)))

    @property
    def conductivities(self) -> dict[str, Conductivity]:
        """The conductivity of each tissue, with its source."""
        return DEFAULTS | {tissue: Conductivity(*entry) for tissue, entry in self.recall("conductivities", {}).items()}

    def set_conductivity(self, tissue: str, value: object, source: str = "") -> None:
        """Set a conductivity for the next mesh or export.

        Args:
            tissue: A key of `conductivities`, which has the custom tissues too.
            value: In S/m, as a number or its text.
            source: Where the value comes from.

        Raises:
            InputError: There is no such tissue, or the value is out of range.
        """
        if tissue not in self.conductivities:
            raise InputError(f"There is no tissue {tissue!r}. Choose from: {', '.join(self.conductivities)}.")
        entry = dataclasses.astuple(conductivity(tissue, value, source))
        self.remember("conductivities", self.recall("conductivities", {}) | {tissue: entry})

    @property
    def pd(self) -> Any:
        """The proton-density volume node, or None."""
        return self.reference("pd")

    def set_pd(self, volume: Any) -> None:
        """Give a proton-density volume node, or withdraw it with None. Raises InputError for any other node."""
        self.set_scan("pd", volume)

    @property
    def scans(self) -> dict[str, Any]:
        """The volume nodes of the further scans that are given, by "pd", "t2" or "ct"."""
        return {name: node for name in SCANS if (node := self.reference(name))}

    def set_scan(self, name: str, volume: Any) -> None:
        """Give a further scan of this head, which is registered rigidly to the T1.

        Args:
            name: "pd", "t2" or "ct".
            volume: A scalar volume node, or None to withdraw the scan.

        Raises:
            InputError: The name is unknown, or the node is of another kind.
        """
        if name not in SCANS:
            raise InputError(f"A scan cannot be given as {name!r}. Choose from: {', '.join(SCANS)}.")
        if volume is not None and not isinstance(volume, slicer.vtkMRMLScalarVolumeNode):
            raise InputError(f"The {name.upper()} must be a scalar volume node. Load the image, or give None.")
        self.refer(name, volume)

    def mask(self, name: str) -> tuple[Any, str]:
        """Give the node of a given mask, or None, and its segment ID, or "" if all segments count."""
        return self.reference(f"given.{name}"), self.recall(f"segment.{name}", "")

    def set_mask(self, name: str, node: Any, segment_id: str = "") -> None:
        """Give a mask for the next run.

        Args:
            name: A key of `spec.given.MASKS`.
            node: A label map or a segmentation, on any grid. None withdraws the mask.
            segment_id: The one segment to use; all of them by default.

        Raises:
            InputError: There is no such mask, or the node is of another kind.
        """
        if name not in given.MASKS:
            raise InputError(f"There is no mask {name!r}. Choose from: {', '.join(given.MASKS)}.")
        if node is not None and not isinstance(node, (slicer.vtkMRMLVolumeNode, slicer.vtkMRMLSegmentationNode)):
            raise InputError(f"The mask {name} must be a label map or a segmentation node. Load one, or give None.")
        with slicer.util.NodeModify(self._holder(create=True)):
            self.remember(f"segment.{name}", segment_id)
            self.refer(f"given.{name}", node)

    @property
    def custom_tissues(self) -> dict[str, tuple[Any, str]]:
        """By name, each custom tissue's node, or None if that was deleted, and its segment ID, or "" for all."""
        return {name: self.mask(CUSTOM + name) for name in self.recall("conductivities", {}) if name not in DEFAULTS}

    def set_custom_tissue(self, name: str, node: Any, value: object, segment_id: str = "") -> str:
        """Give a tissue of your own for the next run, or change it. It reaches the FE meshes and their exports.

        Args:
            name: Such as "burr hole".
            node: Its mask: a label map or a segmentation, on any grid.
            value: Its conductivity in S/m, as a number or its text.
            segment_id: The one segment to use; all of them by default.

        Returns:
            The name as the tables spell it, such as "burr_hole".

        Raises:
            InputError: The name or the value cannot be used, or the node is of another kind.
        """
        entry = dataclasses.astuple(conductivity(name := custom_name(name), value, where="Custom tissues"))
        if not isinstance(node, (slicer.vtkMRMLVolumeNode, slicer.vtkMRMLSegmentationNode)):
            raise InputError(f"The custom tissue {name} needs a mask. Choose a segmentation or a label map.")
        with slicer.util.NodeModify(self._holder(create=True)):
            self.remember("conductivities", self.recall("conductivities", {}) | {name: entry})
            self.remember(f"segment.{CUSTOM}{name}", segment_id)
            self.refer(f"given.{CUSTOM}{name}", node)
        return name

    def remove_custom_tissue(self, name: str) -> None:
        """Withdraw a custom tissue; its mask stays in the scene. Raises InputError if there is none of this name."""
        if (name := custom_name(name)) not in (known := self.custom_tissues):
            raise InputError(f"There is no custom tissue {name}. This head has: {', '.join(known) or 'none'}.")
        self.remember("conductivities", {key: row for key, row in self.recall("conductivities").items() if key != name})
        self.refer(f"given.{CUSTOM}{name}", None)

    def markers(self) -> Any:
        """Give the segmentation with the segments `stop` and `pass` to paint in. The first call makes it."""
        if not (node := self.reference("markers")):
            grid = grids.grid_of(self.t1)
            node = self.add("markers", "vtkMRMLSegmentationNode", "STOP and PASS")
            set_labels(node, grids.Grid(np.zeros_like(grid.voxels, np.uint8), grid.affine), segments.MARKERS, True)
            node.SetAndObserveTransformNodeID(self.t1.GetTransformNodeID())
        for marker in segments.MARKERS:
            if not self.mask(marker.id)[0] and node.GetSegmentation().GetSegment(marker.id):
                self.set_mask(marker.id, node, marker.id)
        return node

    def lesion(self) -> tuple[Any, str]:
        """Give the segmentation and the segment ID in which to paint the lesion; the ID is "" if all segments count.

        That is the given mask. If there is none, or it is a label map, a segmentation is made and given in its place.
        """
        node, segment_id = self.mask("lesion")
        if node and node.IsA("vtkMRMLSegmentationNode"):
            segmentation = node.GetSegmentation()
            if segmentation.GetSegment(segment_id) if segment_id else segmentation.GetNumberOfSegments():
                return node, segment_id
        if node and node.IsA("vtkMRMLVolumeNode") and (mask := mask_of(node)):
            start = mask.moved(grids.between(node, self.t1))
        else:
            grid = grids.grid_of(self.t1)
            start = grids.Grid(np.zeros_like(grid.voxels, np.uint8), grid.affine)
        node = self.add("lesion", "vtkMRMLSegmentationNode", "lesion")
        set_labels(node, start, [segments.LESION], True)
        node.SetAndObserveTransformNodeID(self.t1.GetTransformNodeID())
        self.set_mask("lesion", node, segments.LESION.id)
        return node, segments.LESION.id

    def given_masks(self) -> dict[str, tuple[Any, str]]:
        """Give the `mask` of each given and each custom mask, by the key that it is sent to the worker with."""
        custom = {CUSTOM + name: mask for name, mask in self.custom_tissues.items()}
        return {f"given_{name}": self.mask(name) for name in given.MASKS} | custom

    def discard_edit(self, key: str) -> None:
        """Remove a corrected node, so that the next run computes it afresh."""
        if self.node(key):
            self.remove(f"result.{key}")

    def last_stage(self, at_least: str | None = None) -> str:
        """Give the name of the last stage that has run, or `at_least` if that is later."""
        finished = report.seconds if (report := self.report) else {}
        return [stage.name for stage in STAGES if stage.name in (STAGES[0].name, at_least, *finished)][-1]


def known_parameters(saved: Mapping[str, Mapping[str, object]]) -> Parameters:
    """Read parameters that any version saved as `{stage: {name: value}}`, without those that this one lacks."""
    return Parameters().updated(
        {
            stage.name: {each.name: values[each.name] for each in stage.parameters.declared() if each.name in values}
            for stage in STAGES
            if (values := saved.get(stage.name))
        }
    )
