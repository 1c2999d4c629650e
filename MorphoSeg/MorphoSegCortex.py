"""The cortical surfaces and their overlays."""

from typing import Any

from slicer.ScriptedLoadableModule import ScriptedLoadableModuleTest

from MorphoSegGui import controls
from MorphoSegGui.corrections import Correction
from MorphoSegGui.module import Module, check_on_sample
from MorphoSegGui.overlays import Overlays
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import CortexLogic


class MorphoSegCortex(Module):
    def __init__(self, parent: Any) -> None:
        super().__init__(
            parent,
            "MorphoSeg Cortex",
            "Builds the white, central and pial surface of each hemisphere. Each has the topology of a sphere, and "
            "none crosses itself or another.",
            "Thickness, curvature and sulcal depth can colour the surfaces. To correct a surface, correct the "
            "labels from which it grows, and run again.",
        )


class MorphoSegCortexLogic(CortexLogic):
    pass


class MorphoSegCortexWidget(Panel):
    logic_class = MorphoSegCortexLogic
    run_text = "Build the surfaces"

    def add_sections(self) -> None:
        self.overlays = Overlays(self, controls.section(self.layout, "Display"))
        self.correction = Correction(self, controls.section(self.layout, "Corrections"), "brain_labels")


class MorphoSegCortexTest(ScriptedLoadableModuleTest):
    def test_sample(self) -> None:
        check_on_sample(self, MorphoSegCortexLogic, "lh.white", "rh.white", "lh.pial", "rh.pial", "cerebrum")
