"""The cortical surfaces and their overlays."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegCortex(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Cortex"),
            "cortex.md",
            _(
                "Builds the white, central and pial surface of each hemisphere. Each has the topology of a sphere, "
                "and none crosses itself or another."
            ),
            _(
                "Thickness, curvature and sulcal depth can colour the surfaces. To correct a surface, correct the "
                "labels from which it grows, and run again."
            ),
        )


class MorphoSegCortexLogic(entry.CortexLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegCortexWidget(entry.CortexPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegCortexLogic


class MorphoSegCortexTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegCortexLogic, "lh.white", "rh.white", "lh.pial", "rh.pial", "cerebrum")
