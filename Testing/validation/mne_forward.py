"""From an exported subject folder alone to an EEG forward solution, with MNE's defaults.

python -m Testing.validation.mne_forward [--quick] SUBJECT_FOLDER...

The defaults take about ten minutes a head, most of it for the distances between all sources.
"""

import argparse
from pathlib import Path

import mne
import numpy as np


def forward_solution(folder, quick=False):
    """The forward solution for a standard cap, the default BEM surfaces, and the coregistration."""
    subject = {"subject": folder.name, "subjects_dir": folder.parent}
    model = mne.make_bem_model(**subject)
    sources = mne.setup_source_space(**subject, add_dist="patch") if quick else mne.setup_source_space(**subject)
    montage = mne.channels.make_standard_montage("easycap-M1")
    info = mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)
    coregistration = mne.coreg.Coregistration(info, **subject, fiducials="estimated").fit_fiducials().fit_icp()
    solved = mne.make_bem_solution(mne.make_bem_model(**subject, ico=3) if quick else model)
    return mne.make_forward_solution(info, coregistration.trans, sources, solved, meg=False), model, coregistration


if __name__ == "__main__":
    mne.set_log_level("WARNING")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--quick", action="store_true", help="no distances between sources, and a coarser BEM solved")
    arguments = parser.parse_args()
    for folder in arguments.folders:
        forward, _, coregistration = forward_solution(folder.resolve(), arguments.quick)
        distance = 1000 * np.median(coregistration.compute_dig_mri_distances())
        finite = np.isfinite(forward["sol"]["data"]).all()
        print(f"{folder.name}: {forward['nsource']} sources, finite {finite}, cap {distance:.1f} mm from the scalp")
