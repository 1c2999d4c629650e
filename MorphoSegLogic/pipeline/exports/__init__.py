"""`morphoseg export`. Each format is a module with `files(request)`, which gives the content of each file by path."""

import hashlib
import importlib
import json
from pathlib import Path

from MorphoSegLogic.pipeline.exports.request import ExportRequest
from MorphoSegLogic.pipeline.store.folder import holding_folder
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.pipeline.store.result import Result
from MorphoSegLogic.spec.atomic import write_atomically
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.exports import EXPORTS
from MorphoSegLogic.spec.meshes import MeshParameters
from MorphoSegLogic.spec.report import Listener, Progress, read_report

_WRITTEN = ".morphoseg_export.json"


def export(
    result: str | Path,
    to: str,
    destination: str | Path,
    *,
    kind: str | None = None,
    subject: str | None = None,
    progress: Listener | None = None,
) -> list[Path]:
    """Write a result into the folder `destination` in the format `to`, and return the files.

    `kind` chooses hex or tet for FieldTrip, and `subject` is the label for BIDS. A mesh that is needed is made.
    No file is replaced unless an earlier export wrote it and nobody has changed it since.
    """
    if to not in EXPORTS:
        raise InputError(f"There is no export {to!r}. Choose from: {', '.join(EXPORTS)}.")
    for name, value, served in (("kind", kind, "fieldtrip"), ("subject", subject, "bids")):
        if value is not None and to != served:
            raise InputError(f"The option {name} is only for {served}. Leave it out for {to}.")
    folder, destination = Path(result), Path(destination).absolute()
    if destination.exists() and not destination.is_dir():
        raise InputError(f"{destination} is a file. Give a folder to export into.")
    if failed := [check.claim for check in read_report(folder).checks if not check.passed]:
        raise InputError(f"{folder} breaks a guarantee ({failed[0]}). Correct it and run again with --resume.")

    def say(step: Progress) -> None:
        if progress is not None:
            progress(step)

    request = ExportRequest(Result(folder), destination, kind and MeshParameters(kind=kind).kind, subject, say)
    with holding_folder(folder) as record:
        require_current(record)
        say(Progress("export", 0.0, f"Making {EXPORTS[to]}"))
        files = importlib.import_module(f"{__name__}.{to}").files(request)
    _deliver(files, destination)
    say(Progress("export", 1.0, "Done"))
    return [destination / name for name in files]


def _deliver(files: dict[str, bytes], destination: Path) -> None:
    try:
        written = dict(json.loads((destination / _WRITTEN).read_bytes()))
    except (OSError, ValueError, TypeError):
        written = {}
    for name, content in files.items():
        path, digest = destination / name, hashlib.sha256(content).hexdigest()
        found = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
        if path.exists() and found not in (digest, *written.get(name, [])):
            raise InputError(f"{path} is not MorphoSeg's, or was changed. Move it away, or export to another folder.")
        written[name] = sorted({digest, found or digest})  # Both, in case this export is interrupted.
    write_atomically(destination / _WRITTEN, json.dumps(written, indent=1).encode())
    for name, content in files.items():
        write_atomically(destination / name, content)
