"""The landmarks and the central sulcus."""

from typing import Any

from slicer.i18n import tr as _
from slicer.ScriptedLoadableModule import ScriptedLoadableModule, ScriptedLoadableModuleTest

from MorphoSegGui import entry


class MorphoSegSulcus(ScriptedLoadableModule):
    """The module's entry in Slicer's list. The Extension Wizard looks for this very base class."""

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        entry.describe(
            self,
            _("MorphoSeg Sulcus"),
            "slicer.md#the-modules",
            _(
                "Finds the midsagittal plane, the anterior and posterior commissures (AC, PC), and the central sulcus"
                " of each side, with its neighbours as runners-up."
            ),
            _(
                "Always confirm the sulcus by eye, above all after a warning of a close call. You can move the "
                "landmarks or pick another candidate, and run again."
            ),
        )


class MorphoSegSulcusLogic(entry.SulcusLogic):
    """The logic, under the name by which Slicer finds it."""


class MorphoSegSulcusWidget(entry.SulcusPanel):
    """The panel, under the name by which Slicer finds it."""

    logic_class = MorphoSegSulcusLogic


class MorphoSegSulcusTest(ScriptedLoadableModuleTest):
    """What *Reload and Test* runs."""

    def test_sample(self) -> None:
        """Run on the sample, and find the nodes."""
        entry.check_on_sample(self, MorphoSegSulcusLogic, "landmarks", "central_sulcus")
