"""What was computed from what: the memory of a result folder, from which a run resumes and an edit is recognised."""

import hashlib
import json
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from MorphoSegLogic import __version__
from MorphoSegLogic.pipeline.store.migration import migrate
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.declarations import ResultFile, Step
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.report import FORMAT_VERSION, require_known_format

RECORD = "work/record.json"
_CLOCK_TICK_SECONDS = 2  # Of the coarsest file systems: a younger file could change and keep its time.
Hashes = dict[str, str | None]


@dataclass
class Findings:
    """What a step, or the verification of its files, has to say in the report."""

    checks: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[dict[str, Any]] = field(default_factory=list)
    measures: dict[str, Any] = field(default_factory=dict)
    volumes: dict[str, float] = field(default_factory=dict)


@dataclass
class StepRecord:
    """`outputs` are the files as they were last verified: None until then, and the user's own after an edit."""

    parameters: dict[str, Any]
    inputs: Hashes
    outputs: Hashes | None
    seconds: float
    computed: Findings
    verified: Findings = field(default_factory=Findings)
    version: str = __version__


@dataclass
class Record:
    """`written` has the hashes that a file may have without being an edit: two while it is being replaced.

    `notes` has the warnings from reading each input, by the path of its copy. Threads may work on different files
    and steps at once.
    """

    folder: Path
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    written: dict[str, list[str]] = field(default_factory=dict)
    steps: dict[str, StepRecord] = field(default_factory=dict)
    notes: dict[str, list[dict[str, Any]]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._digests: dict[str, tuple[tuple[int, ...], str]] = {}
        self._changing = threading.RLock()

    @classmethod
    def load(cls, folder: Path) -> "Record":
        path = folder / RECORD
        if not path.exists():
            return cls(folder)
        try:
            content = json.loads(path.read_bytes())
            require_known_format(content["format_version"], path)
            migrate(content)
            steps = {
                name: StepRecord(**step | {part: Findings(**step[part]) for part in ("computed", "verified")})
                for name, step in content["steps"].items()
            }
            return cls(folder, content["parameters"], content["written"], steps, content.get("notes", {}))
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            raise InputError(
                f"{path} is damaged ({error}), so edits cannot be told from results. Run into a new folder."
            ) from error

    def save(self) -> None:
        content = {name: getattr(self, name) for name in ("parameters", "written", "steps", "notes")}
        content["format_version"] = FORMAT_VERSION
        with self._changing:
            write_atomically(self.folder / RECORD, json.dumps(content, default=vars).encode())

    def set_step(self, key: str, step: StepRecord | None) -> None:
        with self._changing:
            self.steps.pop(key, None)
            if step is not None:
                self.steps[key] = step

    def hashes(self, files: tuple[ResultFile, ...]) -> Hashes:
        return {file.path: self._hash_of(file.path) for file in files}

    def input_hashes(self, step: Step) -> Hashes:
        """Of the step's inputs and of the files that steer it, which count as absent until the user edits them."""
        absent: Hashes = dict.fromkeys(file.path for file in step.steered_by)
        return absent | self.hashes((*step.inputs, *filter(self.is_edited, step.steered_by)))

    def is_edited(self, file: ResultFile) -> bool:
        found = self._hash_of(file.path)
        return found is not None and found not in self.written.get(file.path, [])

    def has_written(self, file: ResultFile, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() in self.written.get(file.path, [])

    def write(self, file: ResultFile, content: bytes) -> None:
        """The hash is recorded first, so that a kill in between cannot leave a file that looks edited."""
        digest = hashlib.sha256(content).hexdigest()
        with self._changing:
            self.written.setdefault(file.path, []).append(digest)
            self.save()
        write_atomically(self.folder / file.path, content)
        with self._changing:
            self.written[file.path] = [digest]

    def discard(self, file: ResultFile) -> None:
        """Delete a file, unless it is an edit."""
        if not self.is_edited(file):
            (self.folder / file.path).unlink(missing_ok=True)
            with self._changing:
                self.written.pop(file.path, None)

    def _hash_of(self, name: str) -> str | None:
        try:
            status = (path := self.folder / name).stat()
            stamp = (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
            if self._digests.get(name, ((), ""))[0] != stamp:
                settled = time.time() - max(status.st_mtime, status.st_ctime) > _CLOCK_TICK_SECONDS
                with path.open("rb") as file:
                    self._digests[name] = (stamp if settled else (), hashlib.file_digest(file, "sha256").hexdigest())
            return self._digests[name][1]
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(f"{self.folder / name} cannot be read ({error.strerror}). Check or remove it.") from error
