"""What an exporter is asked for."""

from dataclasses import dataclass
from pathlib import Path

from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.conductivities import CONDUCTIVITIES, encode_conductivities, read_conductivities
from MorphoSegLogic.spec.report import Listener


@dataclass(frozen=True)
class ExportRequest:
    """The arguments of `export`, for the module of one format.

    Attributes:
        result: The result folder, which is locked meanwhile.
        destination: The folder that the files will go into.
        kind: `hex`, `tet`, or None to leave the choice to the format.
        subject: The label for BIDS, or None for the default.
        progress: To be told of slow work.
        tissues: `nested`, `whole`, or None to leave the choice to the format.
    """

    result: Result
    destination: Path
    kind: str | None
    subject: str | None
    progress: Listener
    tissues: str | None = None

    def conductivities(self) -> dict[str, float]:
        """Give the result's conductivities in S/m, by tissue."""
        return {name: entry.siemens_per_metre for name, entry in read_conductivities(self.result.folder).items()}

    def conductivity_table(self) -> dict[str, bytes]:
        """Encode the conductivities as a CSV file, by its name, for a tool that takes them as arguments."""
        return {f"morphoseg_{CONDUCTIVITIES.path}": encode_conductivities(read_conductivities(self.result.folder))}
