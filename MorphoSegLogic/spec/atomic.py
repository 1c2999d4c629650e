"""Writing a file so that it is whole or absent, whatever stops the process."""

import os
from pathlib import Path

from MorphoSegLogic.spec.errors import MorphoSegError


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file under a temporary name, flush it to the disk, and then rename it.

    Args:
        path: The file, which is replaced if it exists. Missing folders are made.
        content: Its bytes.

    Raises:
        MorphoSegError: It cannot be written. An earlier file is then unchanged.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise MorphoSegError(
            f"{path} cannot be written ({error.strerror}). Free some space or check the permissions, then run again; "
            "--resume keeps what is done."
        ) from error
