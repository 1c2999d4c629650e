"""What an exporter is asked for."""

from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.conductivities import CONDUCTIVITIES, encode_conductivities, read_conductivities
from MorphoSegLogic.spec.report import Listener


@dataclass(frozen=True)
class ExportRequest:
    result: Result
    destination: Path
    kind: str | None
    subject: str | None
    progress: Listener

    def conductivities(self) -> dict[str, float]:
        return {name: entry.siemens_per_metre for name, entry in read_conductivities(self.result.folder).items()}

    def conductivity_table(self) -> dict[str, bytes]:
        """For a tool that takes its conductivities as arguments, not from a file."""
        return {f"morphoseg_{CONDUCTIVITIES.path}": encode_conductivities(read_conductivities(self.result.folder))}
