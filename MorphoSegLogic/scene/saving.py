"""The scene as one Medical Reality Bundle."""

import tempfile
from pathlib import Path

import slicer

from MorphoSegLogic.spec import InputError, MorphoSegError


def bundle_path(destination: str | Path) -> Path:
    """The destination as a full path, or an InputError if no bundle can go there."""
    path = Path(destination).resolve()
    if path.suffix.lower() != ".mrb" or path.is_dir():
        raise InputError(f"{path} is no name for a scene. Give a file that ends in .mrb.")
    return path


def save_scene(destination: str | Path, *, earlier_as: Path | None = None) -> None:
    """Write the scene to a .mrb file. Only once it is whole is an earlier one replaced, or renamed to `earlier_as`."""
    path, messages = bundle_path(destination), slicer.vtkMRMLMessageCollection()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".morphoseg-", dir=path.parent) as folder:
            partial = Path(folder) / path.name
            if not slicer.mrmlScene.WriteToMRB(partial.as_posix(), None, messages):
                raise OSError(messages.GetAllMessagesAsString().strip())
            if earlier_as and path.exists():
                path.rename(earlier_as)
            partial.replace(path)
    except OSError as error:
        raise MorphoSegError(f"{path} cannot be written ({error}). Check the space and the permissions.") from error
