"""The choice of what colours the cortex."""

from typing import Any

from slicer.i18n import tr as _

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import Case, appearance, models
from MorphoSegLogic.spec.slicer.nodes import LAYERS, OVERLAYS


class Overlays:
    """The lists of cortical surfaces and of the values that can colour them."""

    def __init__(self, panel: Panel, form: Any) -> None:
        self.layer = controls.choice(
            _("The surface that the 3D view shows. Ask for the inflated one in the advanced parameters."),
            [(controls.capitalised(layer), layer) for layer in LAYERS],
            lambda layer: panel.change(lambda case: appearance.show_layer(case, layer)),
        )
        self.overlay = controls.choice(
            _("The value at each vertex that colours the surfaces."),
            [(_("None"), ""), *((controls.translated(about[0]), name) for name, about in OVERLAYS.items())],
            lambda name: panel.change(lambda case: models.show_overlay(case, name or None)),
        )
        form.addRow(_("Surface:"), self.layer)
        form.addRow(_("Overlay:"), self.overlay)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        """Bring the controls up to date with the head."""
        surfaces = {layer: node for layer in LAYERS if case and (node := case.node(f"lh.{layer}"))}
        self.layer.enabled = self.overlay.enabled = bool(surfaces)
        displays = {layer: node.GetDisplayNode() for layer, node in surfaces.items()}
        shown = [layer for layer, display in displays.items() if display.GetVisibility() and display.GetVisibility3D()]
        controls.select(self.layer, shown[0] if shown else "")
        controls.select(self.overlay, (case and case.recall("overlay")) or "")
