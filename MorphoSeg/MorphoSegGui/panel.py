"""The panel that every module builds on: T1, parameters, Run and Cancel, progress, and checks."""

from collections.abc import Callable
from typing import Any, ClassVar, Protocol

import qt
import slicer
import vtk
from slicer.ScriptedLoadableModule import ScriptedLoadableModuleWidget

from MorphoSegGui import controls, findings
from MorphoSegGui.forms import ParameterForm
from MorphoSegGui.runner import runner
from MorphoSegLogic.scene import Case, StageLogic, Task
from MorphoSegLogic.spec import MorphoSegError, Parameters
from MorphoSegLogic.spec.stages import stage_named

_CHOICE = "MorphoSeg"
"""The tag of the node that remembers the chosen T1 for all panels."""


class Part(Protocol):
    def show(self, case: Case | None) -> None: ...


class Panel(ScriptedLoadableModuleWidget):
    """The scene holds all state. A control writes to it, and `refresh` reads it back into all controls."""

    logic_class: ClassVar[type[StageLogic]]
    run_text: ClassVar[str]

    def add_inputs(self, form: Any) -> None:
        """For what a module takes beside the T1."""

    def add_sections(self) -> None:
        """For what a module offers below its checks."""

    def setup(self) -> None:
        super().setup()
        self.logic: Any = self.logic_class(install=True)  # The runner asks first.
        self.parts: list[Part] = []
        self._entered = self._refreshing = self._was_busy = False
        self._observed: list[tuple[Any, int]] = []
        self._soon = qt.QTimer()
        self._soon.setSingleShot(True)
        self._soon.connect("timeout()", self.refresh)

        inputs = controls.section(self.layout, "Input")
        tip = "A T1-weighted MRI of the whole head, without contrast agent."
        self.t1_selector = controls.node_selector(["vtkMRMLScalarVolumeNode"], tip, self._t1_chosen, optional=False)
        inputs.addRow("T1 volume:", self.t1_selector)
        self.add_inputs(inputs)
        self._add_parameters()
        self._add_run()
        self.checks = controls.paragraph(rich=True)
        controls.section(self.layout, "Checks").addRow(self.checks)
        self.add_sections()
        self.layout.addStretch(1)
        runner().listeners.append(self._show_task)
        # Slicer calls no `enter` after a reload, nor on a panel in a window of its own.
        if getattr(self.parent, "isEntered", True):
            self.enter()

    def enter(self) -> None:
        self._entered = True
        self.refresh()

    def exit(self) -> None:
        self._entered = False
        self._observe()

    def cleanup(self) -> None:
        self.exit()
        self._soon.stop()
        self._soon.disconnect("timeout()", self.refresh)
        if self._show_task in runner().listeners:
            runner().listeners.remove(self._show_task)
        runner().cancel()

    @property
    def case(self) -> Case | None:
        t1 = self.t1_selector.currentNode()
        return Case(t1) if t1 else None

    def change(self, action: Callable[[Case], object]) -> None:
        """Apply what the user has set. Selectors also speak up when `refresh` sets them; that is ignored."""
        if self._listening() and (case := self.case):
            try:
                action(case)
            except MorphoSegError as error:
                runner().say(str(error), failed=True)
            self._soon.start(0)

    def start(self, make_task: Callable[[Any], Task], done: str = "Done.") -> None:
        if case := self.case:
            runner().start(lambda: make_task(case.t1), done)

    def choose(self, t1: Any) -> None:
        """Make this the T1 of every panel."""
        node = slicer.mrmlScene.GetSingletonNode(_CHOICE, "vtkMRMLScriptedModuleNode")
        if node is None:
            node = slicer.vtkMRMLScriptedModuleNode()
            node.SetName(_CHOICE)
            node.SetSingletonTag(_CHOICE)
            node = slicer.mrmlScene.AddNode(node)
        node.SetNodeReferenceID("t1", t1.GetID())
        self._soon.start(0)

    def refresh(self) -> None:
        if not self._listening():
            return
        self._refreshing = True
        try:
            choice = slicer.mrmlScene.GetSingletonNode(_CHOICE, "vtkMRMLScriptedModuleNode")
            if choice and choice.GetNodeReference("t1"):
                self.t1_selector.setCurrentNodeID(choice.GetNodeReferenceID("t1"))
            case = self.case
            for name, form in self.forms.items():
                form.show(getattr(case.parameters if case else Parameters(), name))
            self._advanced.parentWidget().enabled = case is not None
            in_full = len(self.logic.stages) <= 2
            self.checks.text = findings.describe(case.report if case else None, self.logic.stages, in_full)
            self.recompute_button.visible = bool(case and case.report and case.report.other_versions)
            for part in self.parts:
                part.show(case)
            self._show_task()
            self._observe()
        finally:
            self._refreshing = False

    def _listening(self) -> bool:
        return self._entered and not self._refreshing and not slicer.mrmlScene.IsBatchProcessing()

    def _t1_chosen(self) -> None:
        self.change(lambda case: self.choose(case.t1))

    def _observe(self) -> None:
        while self._observed:
            subject, tag = self._observed.pop()
            subject.RemoveObserver(tag)
        if not self._entered:
            return
        scene = slicer.mrmlScene
        wanted = [
            (scene, event) for event in (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        ]
        wanted += [(node, vtk.vtkCommand.ModifiedEvent) for node in scene.GetNodes() if node.GetAttribute(Case.MARK)]
        for subject, event in wanted:
            self._observed.append((subject, subject.AddObserver(event, lambda *_: self._soon.start(0))))

    def _add_parameters(self) -> None:
        self._advanced = controls.section(self.layout, "Advanced parameters", folded=True)
        self.forms = {}
        for stage in map(stage_named, self.logic.stages):
            if len(self.logic.stages) > 1:
                self._advanced.addRow(controls.paragraph(f"<b>{stage.title}</b>", rich=True))
            self.forms[stage.name] = ParameterForm(
                self._advanced, stage.parameters.declared(), self._setter(stage.name)
            )
        tip = "Set every parameter above to its default."
        self.defaults_button = controls.button("Restore defaults", tip, self._restore_defaults)
        self._advanced.addRow(self.defaults_button)

    def _setter(self, stage: str) -> Callable[[dict[str, Any]], None]:
        return lambda values: self.change(lambda case: case.set_parameters({stage: values}))

    def _restore_defaults(self) -> None:
        for form in self.forms.values():
            form.restore_defaults()

    def _add_run(self) -> None:
        tip = "Computes whatever is missing or out of date. Your corrections are kept."
        self.run_button = controls.button(self.run_text, tip, lambda: self.start(self.logic.start))
        self.cancel_button = controls.button("Cancel", "Stop, and leave the scene as it was.", runner().cancel)
        self.progress_bar, self.status = qt.QProgressBar(), controls.paragraph()
        buttons = controls.row(self.run_button, self.cancel_button)
        buttons.setStretch(0, 1)
        self.layout.addLayout(buttons)
        tip = (
            "Another version of MorphoSeg computed some of these results. Compute them again, keeping your corrections."
        )
        self.recompute_button = controls.button(
            "Recompute with this version", tip, lambda: self.start(self.logic.start_recompute)
        )
        self.layout.addWidget(self.recompute_button)
        self.layout.addWidget(self.progress_bar)
        self.layout.addWidget(self.status)

    def _show_task(self) -> None:
        task = runner().task
        self.run_button.enabled = self.recompute_button.enabled = task is None and self.case is not None
        self.cancel_button.enabled = self.progress_bar.visible = task is not None
        if task:
            # With no maximum the bar only shows that something is going on.
            self.progress_bar.maximum = 100 if task.progress.fraction else 0
            self.progress_bar.value = round(100 * task.progress.fraction)
        self.status.text = runner().message or ("" if self.case else "Load a T1-weighted MRI to begin.")
        self.status.styleSheet = f"color: {findings.BAD}" if runner().failed else ""
        if self._was_busy != (task is not None):
            self._was_busy = task is not None
            self._soon.start(0)
