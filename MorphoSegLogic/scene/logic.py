"""One logic class for each stage. They take and give MRML nodes, and need no GUI."""

import dataclasses
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

from MorphoSegLogic.scene import models, worker
from MorphoSegLogic.scene.case import Case
from MorphoSegLogic.scene.task import Task
from MorphoSegLogic.spec import InputError, Parameters
from MorphoSegLogic.spec.exports import EXPORTS
from MorphoSegLogic.spec.report import Listener
from MorphoSegLogic.spec.slicer.messages import WorkerRequest
from MorphoSegLogic.spec.stages import STAGES


@dataclasses.dataclass(kw_only=True)
class StageLogic:
    """`install` allows missing packages into the private folder. `progress` is told how a blocking call gets on.

    Each blocking method has a `start_` twin, which returns a `Task` at once.
    """

    stages: ClassVar[tuple[str, ...]]
    install: bool = False
    threads: int | None = None
    progress: Listener | None = None

    def run(self, t1: Any, parameters: Parameters | Mapping[str, Mapping[str, object]] | None = None) -> Case:
        """Compute this stage for a volume node, and whatever it still lacks or an edit has outdated."""
        if parameters is not None:
            Case(t1).set_parameters(parameters)
        self.start(t1).wait(self.progress)
        return Case(t1)

    def start(self, t1: Any) -> Task:
        return self._start(t1, WorkerRequest(until=self.stages[-1]))

    def recompute(self, t1: Any) -> Case:
        """Compute again what another version of MorphoSeg computed, in all finished stages. Edits are kept."""
        self.start_recompute(t1).wait(self.progress)
        return Case(t1)

    def start_recompute(self, t1: Any) -> Task:
        """Begin `recompute`."""
        return self._start(t1, WorkerRequest(until=Case(t1).last_stage(), recompute=True))

    def open_folder(self, result: str | Path) -> Case:
        """Load a result folder made elsewhere. It can then be corrected and run again, and is itself never changed."""
        opened: list[Case] = []
        self.start_open_folder(result, opened.append).wait(self.progress)
        return opened[0]

    def start_open_folder(self, result: str | Path, opened: Callable[[Case], None]) -> Task:
        return Task(worker.opening(Path(result), self.install, opened))

    def save_folder(self, t1: Any, destination: str | Path) -> None:
        """Write what the scene holds, brought up to date, as a result folder."""
        self.start_save_folder(t1, destination).wait(self.progress)

    def start_save_folder(self, t1: Any, destination: str | Path) -> Task:
        folder, case = Path(destination).resolve(), Case(t1)
        if case.report is None:
            raise InputError(f"{t1.GetName()} has no results to save. Run MorphoSeg on it first.")
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} is not empty. Choose a new folder.")
        return self._start(t1, WorkerRequest(until=case.last_stage(), export="folder", destination=str(folder)))

    def _start(self, t1: Any, request: WorkerRequest) -> Task:
        request.threads = self.threads
        return Task(worker.updating(Case(t1), request, self.install))


class TissuesLogic(StageLogic):
    stages = ("align", "tissues")


class StructuresLogic(StageLogic):
    stages = ("structures",)


class CortexLogic(StageLogic):
    stages = ("cortex",)

    def show_overlay(self, t1: Any, name: str | None) -> None:
        models.show_overlay(Case(t1), name)


class SulcusLogic(StageLogic):
    stages = ("sulcus",)


class HeadModelLogic(StageLogic):
    stages: ClassVar[tuple[str, ...]] = ("head",)

    def mesh(self, t1: Any, **parameters: Any) -> Any:
        """The model node of an FE mesh, with the fields of `MeshParameters`."""
        case = Case(t1)
        case.set_mesh_parameters(**parameters)
        self.start_mesh(t1).wait(self.progress)
        return case.node(f"head_{case.mesh_parameters.kind}")

    def start_mesh(self, t1: Any) -> Task:
        return self._start(t1, WorkerRequest(until="head", mesh=dataclasses.asdict(Case(t1).mesh_parameters)))

    def clip(self, mesh: Any, view: str | None) -> None:
        models.clip(mesh, view)

    def export(self, t1: Any, to: str, destination: str | Path) -> None:
        """As `morphoseg export`, with the mesh parameters of the case, and the T1's name as the BIDS subject."""
        self.start_export(t1, to, destination).wait(self.progress)

    def start_export(self, t1: Any, to: str, destination: str | Path) -> Task:
        if to not in EXPORTS:
            raise InputError(f"There is no export {to!r}. Choose from: {', '.join(EXPORTS)}.")
        request = WorkerRequest(until="head", export=to, destination=str(Path(destination).resolve()))
        mesh = dataclasses.asdict(Case(t1).mesh_parameters)
        request.mesh = {"fieldtrip": mesh, "simnibs": mesh | {"kind": "tet"}}.get(to)
        if to == "bids":
            request.subject = re.sub("[^A-Za-z0-9]", "", t1.GetName().removeprefix("sub-").split("_")[0]) or "01"
        return self._start(t1, request)


class WholeHeadLogic(HeadModelLogic):
    stages = tuple(stage.name for stage in STAGES)
