"""Alignment, brain mask, gain correction and tissue classes."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegTissues(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Tissues"),
            "correcting.md",
            _(
                "Fits a template to the head, finds the brain, removes the scanner's shading, and classifies white "
                "matter, grey matter and CSF."
            ),
            _(
                "If the brain mask is wrong, edit it, or paint STOP where there is no brain and PASS where there is, "
                "and run again. You may also give a brain mask of your own."
            ),
        )


class MorphoSegTissuesLogic(entry.TissuesLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegTissuesWidget(entry.TissuesPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegTissuesLogic


class MorphoSegTissuesTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegTissuesLogic, "t1_corrected", "brain_mask", "tissue_labels")
