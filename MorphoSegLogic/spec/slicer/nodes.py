"""Which result files become nodes of a Slicer scene, and how each is first shown."""

from dataclasses import dataclass, field
from typing import Literal

from MorphoSegLogic.spec.declarations import Stage
from MorphoSegLogic.spec.labels import CEREBELLUM, LESION, SIDE_NAMES, Brain
from MorphoSegLogic.spec.meshes import MESHES
from MorphoSegLogic.spec.slicer import segments
from MorphoSegLogic.spec.slicer.segments import Colour, Segment
from MorphoSegLogic.spec.stages import STAGES, align, cortex, head, places, structures, sulcus, tissues

Kind = Literal["volume", "segmentation", "model", "mesh", "points", "curve", "transform"]


@dataclass(frozen=True)
class Node:
    """One result as a node of the scene.

    Attributes:
        key: What scripts ask `Case.node` for.
        kind: The sort of MRML node. A `mesh` is a volume mesh, and a `model` a surface.
        title: Follows the T1's name in the node's name.
        path: Its file in the result folder.
        segments: What the labels of a segmentation or a mesh stand for.
        overlays: A model's per-vertex files, by the name of their array.
        colour: Red, green and blue from 0 to 255.
        opacity: From 0 to 1.
        visible: Whether it is shown at first.
        on_head: False if it has a space of its own, and does not follow the T1's transform.
        labels: For a model that is made from a label volume, the labels that it encloses.
        map: For a model that shows one of `MAPS`, its name.
        is_warp: For a transform, that it is not linear.
    """

    key: str
    kind: Kind
    title: str
    path: str
    segments: tuple[Segment, ...] = ()
    overlays: dict[str, str] = field(default_factory=dict)
    colour: Colour = (230, 230, 230)
    opacity: float = 1.0
    visible: bool = False
    on_head: bool = True
    labels: tuple[int, ...] = ()
    map: str = ""
    is_warp: bool = False

    @property
    def editable(self) -> bool:
        """Whether a change to the node goes back into the computation, as an edit of its file would."""
        return self.kind in ("segmentation", "points")

    @property
    def arrays(self) -> dict[str, str]:
        """A model's per-vertex files by the name of their array: its overlays, or its map."""
        return {self.map: head.MAPS[self.map].path} if self.map else self.overlays

    @property
    def holds_its_file(self) -> bool:
        """Whether the node has all the numbers of a large file, which can therefore be rebuilt from it."""
        return self.kind == "volume" or (self.kind == "model" and not self.labels)

    @property
    def stage(self) -> Stage:
        """The stage that writes its file. FE meshes count with the head model."""
        return next((stage for stage in STAGES if self.path in {file.path for file in stage.outputs}), head.STAGE)


LAYERS = {"pial": (235, 165, 160), "central": (110, 210, 140), "white": (250, 225, 90), "inflated": (220, 220, 220)}


def _surface(key: str, title: str, colour: Colour, opacity: float = 1.0, visible: bool = False) -> Node:
    path = f"surfaces/{key}.surf.gii"
    return Node(key, "model", title, path, colour=colour, opacity=opacity, visible=visible)


def _of_labels(key: str, labels: tuple[int, ...], colour: Colour) -> Node:
    return Node(
        key, "model", f"{key} surface", structures.BRAIN_LABELS.path, colour=colour, visible=True, labels=labels
    )


def _hemisphere(side: str) -> list[Node]:
    files = cortex.SURFACES[side] | {"inflated": cortex.UNFOLDED[side]["inflated"]}
    return [
        Node(
            f"{side}.{layer}",
            "model",
            f"{SIDE_NAMES[side]} {layer} surface",
            files[layer].path,
            overlays={name: file.path for name, file in cortex.OVERLAYS[side].items()},
            colour=colour,
            visible=layer == "pial",
            on_head=layer != "inflated",
        )
        for layer, colour in LAYERS.items()
    ]


def _sulcus(side: str) -> list[Node]:
    name, red = f"{SIDE_NAMES[side]} central sulcus", segments.CENTRAL[0].colour
    return [
        Node(f"{side}.sheet", "model", f"{name} sheet", sulcus.SHEETS[side].path, colour=red, visible=True),
        Node(f"{side}.trace", "curve", f"{name} trace", sulcus.TRACES[side].path, colour=red, visible=True),
    ]


NODES = (
    Node("landmarks", "points", "landmarks", align.LANDMARKS.path, colour=(80, 230, 120), visible=True),
    Node("acpc", "transform", "to AC-PC", align.ACPC_TRANSFORM.path, on_head=False),
    Node("t1_corrected", "volume", "corrected", tissues.T1_CORRECTED.path),
    Node("brain_mask", "segmentation", "brain mask", tissues.BRAIN_MASK.path, segments.BRAIN_MASK),
    Node("tissue_labels", "segmentation", "tissues", tissues.TISSUE_LABELS.path, segments.TISSUES),
    Node("brain_labels", "segmentation", "structures", structures.BRAIN_LABELS.path, segments.BRAIN),
    Node(
        "hypointensities", "segmentation", "hypointensities", structures.HYPOINTENSITIES.path, segments.HYPOINTENSITIES
    ),
    _of_labels("cerebellum", CEREBELLUM, (225, 160, 110)),
    _of_labels("brainstem", (Brain.BRAINSTEM,), (215, 205, 180)),
    _of_labels("lesion", LESION, segments.LESION.colour),
    *_hemisphere("lh"),
    *_hemisphere("rh"),
    _surface("cerebrum", "cerebrum", (235, 165, 160)),
    Node("t1_acpc", "volume", "in AC-PC space", sulcus.T1_ACPC.path, on_head=False),
    Node(
        "central_sulcus", "segmentation", "central sulcus", sulcus.CENTRAL_SULCUS.path, segments.CENTRAL, visible=True
    ),
    Node("sulcus_neighbours", "segmentation", "runners-up", sulcus.NEIGHBOURS.path, segments.NEIGHBOURS, visible=True),
    Node("sulcus_candidates", "segmentation", "sulcus candidates", sulcus.CANDIDATES.path, segments.CANDIDATES),
    *_sulcus("lh"),
    *_sulcus("rh"),
    Node("head_labels", "segmentation", "head compartments", head.HEAD_LABELS.path, segments.HEAD),
    Node("head_tissues", "segmentation", "whole head", head.HEAD_TISSUES.path, segments.WHOLE_HEAD),
    Node("assumed_bone", "segmentation", "assumed bone", head.ASSUMED_BONE.path, segments.ASSUMED_BONE),
    Node("pd_registered", "volume", "registered PD", head.PD_REGISTERED.path),
    Node("t2_registered", "volume", "registered T2", structures.T2_REGISTERED.path),
    Node("ct_registered", "volume", "registered CT", head.CT_REGISTERED.path),
    _surface("inner_skull", "inner skull", (120, 190, 240), 0.1, True),
    _surface("outer_skull", "outer skull", (240, 215, 130), 0.1, True),
    _surface("scalp", "scalp", (225, 160, 125), 0.2, True),
    Node("skull_map", "model", "skull thickness", head.MAP_SURFACES["skull_thickness"].path, map="skull_thickness"),
    Node("scalp_map", "model", "scalp to cortex", head.MAP_SURFACES["cortex_distance"].path, map="cortex_distance"),
    Node("head_hex", "mesh", "hexahedral mesh", MESHES["hex"].path, segments.MESHED),
    Node("head_tet", "mesh", "tetrahedral mesh", MESHES["tet"].path, segments.MESHED),
    Node("to_mni", "transform", "to MNI", places.TO_MNI.path, on_head=False, is_warp=True),
    Node("from_mni", "transform", "from MNI", places.FROM_MNI.path, is_warp=True),
    Node("fiducials", "points", "fiducials", places.FIDUCIALS.path, colour=(0, 200, 80)),
    Node("electrodes", "points", "10-10 electrodes", places.ELECTRODES.path, colour=(60, 130, 255)),
    Node("dense_electrodes", "points", "10-05 electrodes", places.DENSE_ELECTRODES.path, colour=(60, 130, 255)),
    Node("own_electrodes", "points", "own electrodes", places.OWN_ELECTRODES.path, colour=(255, 190, 40), visible=True),
)

NODE_BY_KEY = {node.key: node for node in NODES}

MAPS = {
    "skull_thickness": ("Skull (mm)", (2.0, 12.0)),
    "cortex_distance": ("Scalp to cortex (mm)", (8.0, 28.0)),
}
"""The title of each map of the head, and the range of its colours."""

OVERLAYS = {
    "thickness": ("Thickness (mm)", (1.0, 5.0)),
    "curvature": ("Curvature (1/mm)", (-0.4, 0.4)),
    "depth": ("Sulcal depth (mm)", (0.0, 24.0)),
}
"""The title of each overlay, and the range of its colours."""
