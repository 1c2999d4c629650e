"""Skull, scalp, BEM surfaces, FE meshes and exports."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegHeadModel(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Head Model"),
            "head_model.md",
            _(
                "Finds a closed skull and the scalp, and gives the head's compartments and three nested BEM surfaces."
                " A proton-density image is optional."
            ),
            _(
                "The compartments can be meshed with hexahedra or tetrahedra, and exported with their conductivities "
                "to MNE, SimNIBS, FieldTrip, OpenMEEG or BIDS."
            ),
        )


class MorphoSegHeadModelLogic(entry.HeadModelLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegHeadModelWidget(entry.HeadModelPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegHeadModelLogic


class MorphoSegHeadModelTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegHeadModelLogic, "head_labels", "inner_skull", "outer_skull", "scalp")
