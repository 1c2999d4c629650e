"""The whole head model from one volume and one button."""

from typing import Any

import slicer
from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSeg(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg"),
            "slicer.md#a-first-head",
            _(
                "Makes a model of the head from one T1-weighted MRI: tissues, brain structures, cortical surfaces, "
                "central sulcus, skull and scalp. Every surface is checked to be closed and free of handles."
            ),
            _(
                "Choose the T1 and press the button. Results then gives the verdict, a cure beside each warning, and "
                "ready-made views. The other modules of this category each show one stage in detail."
            ),
            _("The first run asks to install a few Python packages, and takes longer while it compiles."),
        )
        slicer.app.connect("startupCompleted()", entry.on_startup)


class MorphoSegLogic(entry.WholeHeadLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegWidget(entry.MainPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegLogic


class MorphoSegTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(
            self, MorphoSegLogic, "t1_corrected", "brain_labels", "lh.pial", "landmarks", "scalp", "volumes"
        )
