"""What the scene asks of its worker process, and what it gets back. Both lie in one temporary folder."""

import dataclasses
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.stages.align import T1

INPUTS = {"t1": T1, "pd": given.PD} | {f"given_{name}": file for name, file in given.MASKS.items()}
RESULT = "result"
SENT = "sent"
"""Volumes go both ways as NAME.npz, with `voxels` and `affine`, and points as NAME.json."""
RETURNED = "returned"


class _InFolder:
    def write(self, folder: Path) -> None:
        content = json.dumps(dataclasses.asdict(self))  # type: ignore[call-overload]
        (folder / f"{type(self).__name__.lower()}.json").write_text(content, encoding="utf-8")

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / f"{cls.__name__.lower()}.json").read_text(encoding="utf-8")))


@dataclass
class WorkerRequest(_InFolder):
    """Copy the result folder `start_from`, bring it up to date `until` a stage, and return what the scene lacks.

    `inputs` (keys of INPUTS) and `edits` (keys of nodes) name what was sent; `withdrawn` names those
    of either kind that no longer hold. `known` has the stamp of each node that the scene already has.
    Then make the `mesh` with these parameters, and `export` to the `destination`: "folder" copies the result there.
    Without `until`, nothing is computed, and the inputs are returned too.
    """

    start_from: str | None = None
    until: str | None = None
    recompute: bool = False
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    threads: int | None = None
    inputs: list[str] = field(default_factory=list)
    edits: list[str] = field(default_factory=list)
    withdrawn: list[str] = field(default_factory=list)
    conductivities: dict[str, list[Any]] = field(default_factory=dict)
    mesh: dict[str, Any] | None = None
    export: str | None = None
    destination: str = ""
    subject: str | None = None
    known: dict[str, str] = field(default_factory=dict)


@dataclass
class WorkerReply(_InFolder):
    """`stamps` has every node that is up to date; files come only for those whose stamp was not known.

    `edited` has the paths of the user's edits, also of those that the report does not know yet.
    """

    stamps: dict[str, str]
    inputs: list[str]
    edited: list[str]
    mesh_reports: dict[str, dict[str, Any]]
    broken_guarantee: str | None = None
