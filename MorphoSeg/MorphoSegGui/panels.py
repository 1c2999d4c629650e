"""What each module's panel offers, beside the T1, the parameters and the checks that all have."""

from typing import Any

from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.candidates import Candidates
from MorphoSegGui.cohort import Cohort
from MorphoSegGui.corrections import Correction, GivenMask, Lesion, Markers
from MorphoSegGui.custom_tissues import CustomTissues
from MorphoSegGui.folders import Folders
from MorphoSegGui.head import Conductivities, Exports, HeadDisplay, Meshing
from MorphoSegGui.overlays import Overlays
from MorphoSegGui.panel import Panel
from MorphoSegGui.parcels import Parcels
from MorphoSegGui.places import Electrodes, MniCoordinates
from MorphoSegGui.results import ResultsBrowser, ViewButtons
from MorphoSegGui.sample import load_sample
from MorphoSegGui.scans import FurtherScan


class MainPanel(Panel):
    """The whole head from one button, with all results, result folders and cohorts."""

    lists_every_check = False

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Segment the head")

    def add_inputs(self, form: Any) -> None:
        """Add the further input."""
        tip = _("Load Colin27, the T1 that comes with MorphoSeg.")
        self.sample_button = controls.button(_("Load the sample"), tip, lambda: self.choose(load_sample()))
        self.t1_row.addWidget(self.sample_button)

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.views = ViewButtons(self, self.results_form)
        self.browser = ResultsBrowser(self, self.results_form)
        form = controls.section(self.layout, _("Corrections"), folded=True)
        self.landmarks = Correction(self, form, "landmarks")
        self.corrections = {key: Correction(self, form, key) for key in ("brain_mask", "brain_labels", "head_labels")}
        self.lesion = Lesion(self, form)
        self.folders = Folders(self, controls.section(self.layout, _("Result folders"), folded=True))
        self.cohort = Cohort(self, controls.section(self.layout, _("Cohort"), folded=True))


class TissuesPanel(Panel):
    """Alignment, brain mask and tissue classes."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Find the tissues")

    def add_sections(self) -> None:
        """Add the module's own controls."""
        form = controls.section(self.layout, _("Corrections"))
        self.landmarks = Correction(self, form, "landmarks")
        self.correction = Correction(self, form, "brain_mask")
        self.markers = Markers(self, form)
        self.lesion = Lesion(self, form)
        form = controls.section(self.layout, _("Your own masks"), folded=True)
        titles = {"brain_mask": _("Brain mask:"), "stop": _("STOP:"), "pass": _("PASS:")}
        self.masks = {name: GivenMask(self, form, name, title) for name, title in titles.items()}


class StructuresPanel(Panel):
    """The brain's structures."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Label the structures")

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.correction = Correction(self, controls.section(self.layout, _("Corrections")), "brain_labels")
        form = controls.section(self.layout, _("Your own masks"), folded=True)
        titles = {
            "white_matter": _("White matter:"),
            "csf": _("CSF:"),
            "cerebellum": _("Cerebellum:"),
            "brainstem": _("Brainstem:"),
        }
        self.masks = {name: GivenMask(self, form, name, title) for name, title in titles.items()}


class CortexPanel(Panel):
    """The cortical surfaces and their overlays."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Build the surfaces")

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.overlays = Overlays(self, controls.section(self.layout, _("Display")))
        self.correction = Correction(self, controls.section(self.layout, _("Corrections")), "brain_labels")


class SulcusPanel(Panel):
    """The central sulcus and its candidates."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Find the central sulcus")

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.candidates = Candidates(self, controls.section(self.layout, _("Candidates")))
        form = controls.section(self.layout, _("Corrections"))
        self.correction = Correction(self, form, "landmarks")
        self.lesion = Lesion(self, form)


class HeadModelPanel(Panel):
    """Skull and scalp, FE meshes, conductivities and exports."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Build the head model")

    def add_inputs(self, form: Any) -> None:
        """Add the further scans."""
        self.pd, self.t2, self.ct = (FurtherScan(self, form, name) for name in ("pd", "t2", "ct"))

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.display = HeadDisplay(self, controls.section(self.layout, _("Display")))
        form = controls.section(self.layout, _("Corrections"))
        self.correction = Correction(self, form, "head_labels")
        self.whole_correction = Correction(self, form, "head_tissues")
        self.custom = CustomTissues(self, controls.section(self.layout, _("Custom tissues"), folded=True))
        self.meshing = Meshing(self, controls.section(self.layout, _("Finite-element mesh")))
        self.conductivities = Conductivities(self, controls.section(self.layout, _("Conductivities"), folded=True))
        self.exports = Exports(self, controls.section(self.layout, _("Export")))


class AtlasPanel(Panel):
    """Parcels, MNI space and electrodes."""

    def run_text(self) -> str:
        """Give the text of the run button."""
        return _("Register to the atlases")

    def add_sections(self) -> None:
        """Add the module's own controls."""
        self.parcels = Parcels(self, controls.section(self.layout, _("Parcels")))
        self.correction = Correction(self, controls.section(self.layout, _("Corrections")), "brain_labels")
        self.mni = MniCoordinates(self, controls.section(self.layout, _("MNI space")))
        self.electrodes = Electrodes(self, controls.section(self.layout, _("Fiducials and electrodes")))
