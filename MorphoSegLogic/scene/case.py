"""One head in the scene: its T1, settings, result nodes and report, all held by a node that is saved with it."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import slicer

from MorphoSegLogic.scene import grids
from MorphoSegLogic.scene.segmentations import mask_of, set_labels
from MorphoSegLogic.spec import InputError, Parameters, Report, given
from MorphoSegLogic.spec.conductivities import DEFAULTS, Conductivity, conductivity
from MorphoSegLogic.spec.meshes import MeshParameters
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.nodes import NODE_BY_KEY
from MorphoSegLogic.spec.stages import STAGES

_HOLDER = "vtkMRMLScriptedModuleNode"
TABLES = ("volumes", "measures")


@dataclass(frozen=True)
class Case:
    """Everything MorphoSeg knows about the volume node `t1`. It is only a view: making one changes nothing."""

    MARK: ClassVar[str] = "MorphoSeg.Case"
    t1: Any

    def __post_init__(self) -> None:
        if not isinstance(self.t1, slicer.vtkMRMLScalarVolumeNode) or self.t1.IsA("vtkMRMLLabelMapVolumeNode"):
            raise InputError("The T1 must be a scalar volume node. Load a T1-weighted image and choose it.")

    def node(self, key: str) -> Any:
        """The result node or table with this key; None if there is none."""
        if key not in NODE_BY_KEY and key not in TABLES:
            raise InputError(f"There is no result {key!r}. Choose from: {', '.join([*NODE_BY_KEY, *TABLES])}.")
        return self.reference(f"result.{key}")

    @property
    def nodes(self) -> dict[str, Any]:
        return {key: node for key in (*NODE_BY_KEY, *TABLES) if (node := self.node(key))}

    @property
    def report(self) -> Report | None:
        return Report.from_dict(content) if (content := self.recall("report")) else None

    @property
    def parameters(self) -> Parameters:
        """Those of the next run. A saved one that this version no longer has is passed over."""
        saved = self.recall("parameters", {})
        return Parameters().updated(
            {
                stage.name: {p.name: values[p.name] for p in stage.parameters.declared() if p.name in values}
                for stage in STAGES
                if (values := saved.get(stage.name))
            }
        )

    def set_parameters(self, values: Parameters | Mapping[str, Mapping[str, object]]) -> None:
        """All of them, or some as `{stage: {name: value}}`."""
        complete = values if isinstance(values, Parameters) else self.parameters.updated(values)
        self.remember("parameters", complete.to_dict())

    @property
    def mesh_parameters(self) -> MeshParameters:
        saved = self.recall("mesh", {})
        return MeshParameters(**{p.name: saved[p.name] for p in MeshParameters.declared() if p.name in saved})

    def set_mesh_parameters(self, **values: Any) -> None:
        known = dataclasses.asdict(self.mesh_parameters)
        if unknown := values.keys() - known.keys():
            raise InputError(f"A mesh has no parameter {unknown.pop()!r}. Choose from: {', '.join(known)}.")
        self.remember("mesh", dataclasses.asdict(MeshParameters(**known | values)))

    @property
    def conductivities(self) -> dict[str, Conductivity]:
        return DEFAULTS | {tissue: Conductivity(*entry) for tissue, entry in self.recall("conductivities", {}).items()}

    def set_conductivity(self, tissue: str, value: object, source: str = "") -> None:
        """In S/m, for the next mesh or export."""
        if tissue not in DEFAULTS:
            raise InputError(f"There is no tissue {tissue!r}. Choose from: {', '.join(DEFAULTS)}.")
        entry = dataclasses.astuple(conductivity(tissue, value, source))
        self.remember("conductivities", self.recall("conductivities", {}) | {tissue: entry})

    @property
    def pd(self) -> Any:
        return self.reference("pd")

    def set_pd(self, volume: Any) -> None:
        if volume is not None and not isinstance(volume, slicer.vtkMRMLScalarVolumeNode):
            raise InputError("The PD must be a scalar volume node. Load the proton-density image, or give None.")
        self.refer("pd", volume)

    def mask(self, name: str) -> tuple[Any, str]:
        """The node, or None, and the segment ID, or "", of a given mask."""
        return self.reference(f"given.{name}"), self.recall(f"segment.{name}", "")

    def set_mask(self, name: str, node: Any, segment_id: str = "") -> None:
        """Give a mask of `spec.given.MASKS`: a label map, a segmentation or one of its segments. None withdraws it."""
        if name not in given.MASKS:
            raise InputError(f"There is no mask {name!r}. Choose from: {', '.join(given.MASKS)}.")
        if node is not None and not isinstance(node, (slicer.vtkMRMLVolumeNode, slicer.vtkMRMLSegmentationNode)):
            raise InputError(f"The mask {name} must be a label map or a segmentation node. Load one, or give None.")
        with slicer.util.NodeModify(self._holder(create=True)):
            self.remember(f"segment.{name}", segment_id)
            self.refer(f"given.{name}", node)

    def markers(self) -> Any:
        """The segmentation with the segments `stop` and `pass` to paint in, made on the first call."""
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
        """The segmentation and the segment ID in which to paint the lesion; the ID is "" if all segments count.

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

    def discard_edit(self, key: str) -> None:
        """Remove a corrected node, so that the next run computes it afresh."""
        if self.node(key):
            self.remove(f"result.{key}")

    # The rest is for this package and the panels.

    def last_stage(self, at_least: str | None = None) -> str:
        """The last one that the scene shows, unless `at_least` is later."""
        finished = report.seconds if (report := self.report) else {}
        return [stage.name for stage in STAGES if stage.name in (STAGES[0].name, at_least, *finished)][-1]

    def recall(self, name: str, default: Any = None) -> Any:
        holder = self._holder()
        return json.loads(text) if holder and (text := holder.GetParameter(name)) else default

    def remember(self, name: str, value: Any) -> None:
        self._holder(create=True).SetParameter(name, json.dumps(value))

    def reference(self, role: str) -> Any:
        holder = self._holder()
        return holder.GetNodeReference(role) if holder else None

    def refer(self, role: str, node: Any) -> None:
        holder = self._holder(create=True)
        holder.SetNodeReferenceID(role, node.GetID() if node else None)
        holder.Modified()

    def add(self, role: str, class_name: str, title: str) -> Any:
        """A new node in this head's folder of the subject hierarchy."""
        folder = self._folder()
        node = slicer.mrmlScene.AddNewNodeByClass(class_name, f"{self.t1.GetName()} {title}")
        if node.IsA("vtkMRMLDisplayableNode") and not node.IsA("vtkMRMLTransformNode"):
            node.CreateDefaultDisplayNodes()
        self.refer(role, node)
        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        # The application makes the item by itself; slicer-core does not.
        if item := hierarchy.GetItemByDataNode(node):
            hierarchy.SetItemParent(item, folder)
        else:
            hierarchy.CreateItem(folder, node)
        return node

    def remove(self, role: str) -> None:
        if not (node := self.reference(role)):
            return
        helpers = [node.GetStorageNode(), *map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes()))]
        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        if item := hierarchy.GetItemByDataNode(node):
            hierarchy.RemoveItem(item, False)
        self.refer(role, None)
        for doomed in (node, *helpers):
            if doomed and slicer.mrmlScene.IsNodePresent(doomed):
                slicer.mrmlScene.RemoveNode(doomed)

    def _folder(self) -> int:
        hierarchy = slicer.mrmlScene.GetSubjectHierarchyNode()
        for node in (*self.nodes.values(), self.reference("markers"), self.reference("lesion")):
            item = hierarchy.GetItemByDataNode(node) if node else 0
            if item and hierarchy.GetItemAttribute(parent := hierarchy.GetItemParent(item), self.MARK):
                return parent
        folder = hierarchy.CreateFolderItem(hierarchy.GetSceneItemID(), f"{self.t1.GetName()} MorphoSeg")
        hierarchy.SetItemAttribute(folder, self.MARK, "1")
        return folder

    def _holder(self, create: bool = False) -> Any:
        for holder in slicer.util.getNodesByClass(_HOLDER):
            if holder.GetAttribute(self.MARK) and holder.GetNodeReference("t1") is self.t1:
                return holder
        if not create:
            return None
        holder = slicer.vtkMRMLScriptedModuleNode()
        holder.SetName(f"{self.t1.GetName()} MorphoSeg settings")
        holder.SetAttribute(self.MARK, "1")
        holder.SetNodeReferenceID("t1", self.t1.GetID())
        return slicer.mrmlScene.AddNode(holder)
