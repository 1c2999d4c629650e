"""The choice of what colours the cortex."""

from typing import Any

from MorphoSegGui import controls
from MorphoSegGui.panel import Panel
from MorphoSegLogic.scene import Case, appearance, models
from MorphoSegLogic.spec.slicer.nodes import LAYERS, OVERLAYS


class Overlays:
    def __init__(self, panel: Panel, form: Any) -> None:
        self.layer = controls.choice(
            "The surface that the 3D view shows. The inflated one has to be asked for in the advanced parameters.",
            [(layer.capitalize(), layer) for layer in LAYERS],
            lambda layer: panel.change(lambda case: appearance.show_layer(case, layer)),
        )
        self.overlay = controls.choice(
            "The value at each vertex that colours the surfaces.",
            [("None", ""), *((title, name) for name, (title, _) in OVERLAYS.items())],
            lambda name: panel.change(lambda case: models.show_overlay(case, name or None)),
        )
        form.addRow("Surface:", self.layer)
        form.addRow("Overlay:", self.overlay)
        panel.parts.append(self)

    def show(self, case: Case | None) -> None:
        surfaces = {layer: node for layer in LAYERS if case and (node := case.node(f"lh.{layer}"))}
        self.layer.enabled = self.overlay.enabled = bool(surfaces)
        displays = {layer: node.GetDisplayNode() for layer, node in surfaces.items()}
        shown = [layer for layer, display in displays.items() if display.GetVisibility() and display.GetVisibility3D()]
        controls.select(self.layer, shown[0] if shown else "")
        controls.select(self.overlay, (case and case.recall("overlay")) or "")
