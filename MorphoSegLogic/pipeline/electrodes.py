"""The fiducials and electrodes of a finished result: `morphoseg electrodes`."""

import dataclasses
import json
from pathlib import Path

import numpy as np

from MorphoSegLogic.anatomy.atlas.digitised import FittedElectrodes
from MorphoSegLogic.anatomy.atlas.fiducials import Fiducials
from MorphoSegLogic.formats.positions import read_positions, write_positions
from MorphoSegLogic.pipeline.engine.runner import run
from MorphoSegLogic.pipeline.store.folder import holding_folder
from MorphoSegLogic.pipeline.store.outdated import require_current
from MorphoSegLogic.pipeline.store.place_files import current_result, fitted_to, read_electrodes, read_fiducials
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import given
from MorphoSegLogic.spec.electrodes import Digitised
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.report import Listener, Report, read_report
from MorphoSegLogic.spec.stages.align import T1
from MorphoSegLogic.spec.stages.places import OWN_ELECTRODES

__all__ = ["add_electrodes", "electrodes", "fiducials", "fit_electrodes", "remove_electrodes", "write_electrodes"]


def electrodes(result: str | Path, system: str | None = None) -> dict[str, np.ndarray]:
    """Give a head's electrodes.

    Args:
        result: A finished result folder.
        system: "10-20", "10-10", "10-05", or "own" for those of `add_electrodes`. By default those if there are any,
            and else the 10-10 positions.

    Returns:
        Positions on the skin in RAS mm, each of shape (3,), by name.

    Raises:
        InputError: The result is unfinished, skull-stripped, or holds an edit that no run has carried through.
    """
    return read_electrodes(current_result(result), system)


def fiducials(result: str | Path) -> Fiducials:
    """Give a head's Nz, Iz, LPA and RPA in RAS mm, and which are estimated. Raises InputError as `electrodes` does."""
    return read_fiducials(current_result(result))


def fit_electrodes(result: str | Path, file: str | Path) -> FittedElectrodes:
    """Fit digitised electrodes to a head and project them onto its skin, without changing the result.

    Args:
        result: A finished result folder.
        file: BIDS's `electrodes.tsv`, SimNIBS's `.csv`, `.elc`, `.sfp`, `.bvef` or Slicer's markups, in any unit.

    Raises:
        InputError: The file cannot be read or fitted, or a point misfits by over 10 mm. The message names it.
    """
    return fitted_to(current_result(result), read_positions(file))


def add_electrodes(
    result: str | Path, file: str | Path | Digitised, *, threads: int | None = None, progress: Listener | None = None
) -> Report:
    """Do as `fit_electrodes`, and keep the electrodes in the result, in place of any that were added before.

    They are then in the report and the exports, and are fitted again whenever the fiducials or the scalp change.

    Returns:
        The new report. If the file is refused, the result is unchanged.
    """
    digitised, files = file if isinstance(file, Digitised) else read_positions(file), current_result(result)
    with holding_folder(files.folder) as record:
        require_current(record)
        fitted_to(files, digitised)
        keep_digitised(record, digitised)
    return run(files.path(T1), files.folder, resume=True, threads=threads, progress=progress)


def remove_electrodes(result: str | Path, *, threads: int | None = None, progress: Listener | None = None) -> Report:
    """Take the electrodes of `add_electrodes` out of a result again. Returns the new report."""
    folder = Path(result)
    read_report(folder)
    with holding_folder(folder) as record:
        keep_digitised(record, None)
    return run(folder / T1.path, folder, resume=True, threads=threads, progress=progress)


def write_electrodes(result: str | Path, destination: str | Path, system: str | None = None) -> None:
    """Write `electrodes(result, system)` and the fiducials in RAS mm, as a new .tsv, .csv, .elc, .sfp or .mrk.json.

    Raises:
        InputError: As `electrodes`; or the file is of no such kind, or exists with another content.
    """
    files = current_result(result)
    write_positions(Path(destination), read_electrodes(files, system), read_fiducials(files).points)


def keep_digitised(record: Record, digitised: Digitised | None) -> None:
    """Store digitised electrodes in a locked result for its next run, or with None remove them."""
    if record.is_edited(OWN_ELECTRODES):
        path = record.folder / OWN_ELECTRODES.path
        raise InputError(f"{path} was edited, and the edit would be lost. Move it away or discard it first.")
    if digitised is None:
        (record.folder / given.ELECTRODES.path).unlink(missing_ok=True)
    else:
        record.write(given.ELECTRODES, json.dumps(dataclasses.asdict(digitised), indent=1).encode())
    record.save()
