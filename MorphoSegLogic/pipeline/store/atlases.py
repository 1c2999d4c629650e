"""The atlases that `morphoseg parcels` has added to a result. No step writes their files, so a note dates them."""

import contextlib
import json

from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec.declarations import ResultFile
from MorphoSegLogic.spec.parcels import files_of_atlas, note_of_atlas, originals_of_atlas, other_atlases
from MorphoSegLogic.spec.stages.atlas import OTHER_ATLAS_SOURCES


def note_sources(record: Record, name: str) -> None:
    """Mark an atlas as finished, with the hashes of what it was made from."""
    record.write(note_of_atlas(name), _note(record, name))


def unfinished_atlases(record: Record) -> list[str]:
    """List the atlases that lack a file, or were made from other surfaces or labels than the folder now has."""
    return [
        name
        for name in other_atlases(record.folder)
        if not all((record.folder / file.path).is_file() for file in (note_of_atlas(name), *files_of_atlas(name).all))
        or (record.folder / note_of_atlas(name).path).read_bytes() != _note(record, name)
    ]


def discard_outdated_atlases(record: Record) -> None:
    """Delete the results of the unfinished atlases. Their originals stay, from which a run makes them again."""
    for name in unfinished_atlases(record):
        for file in (note_of_atlas(name), *files_of_atlas(name).all):
            _discard(record, file)


def discard_atlas(record: Record, name: str) -> None:
    """Delete all of an atlas. The record is not saved."""
    for file in (note_of_atlas(name), *originals_of_atlas(name).values(), *files_of_atlas(name).all):
        _discard(record, file)
    with contextlib.suppress(OSError):  # Something of the user's is in it.
        (record.folder / note_of_atlas(name).path).parent.rmdir()


def _note(record: Record, name: str) -> bytes:
    return json.dumps(record.hashes((*OTHER_ATLAS_SOURCES, *originals_of_atlas(name).values())), indent=1).encode()


def _discard(record: Record, file: ResultFile) -> None:
    """A file that the user has changed is not deleted, but renamed to `outdated-…`."""
    if record.is_edited(file):
        path, digest = record.folder / file.path, record.hashes((file,))[file.path] or ""
        path.replace(path.with_name(f"outdated-{digest[:8]}.{path.name}"))
    record.discard(file)
