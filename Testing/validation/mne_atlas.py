"""What MNE does with an exported subject's spheres, parcels and head surface.

python -m Testing.validation.mne_atlas SUBJECT_FOLDER...

It needs dipy. If the subjects' folder has no fsaverage, a stand-in is made from MNE's sphere and the prior's T1.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import mne
import nibabel as nib
import numpy as np

from MorphoSegLogic.anatomy.align.prior import load_prior
from MorphoSegLogic.formats.freesurfer import ConformedSpace

FSAVERAGE5 = 10_242


def stand_in_fsaverage(subjects_dir, level=7):
    """Write the files of fsaverage that morphing reads. Its sphere is that of MNE's own file."""
    icosahedra = Path(mne.__file__).parent / "data" / "icos.fif.gz"
    sphere, t1 = mne.read_bem_surfaces(icosahedra, s_id=9000 + level), load_prior().t1
    for part in ("surf", "mri"):
        (subjects_dir / "fsaverage" / part).mkdir(parents=True)
    for name in ("lh.sphere.reg", "rh.sphere.reg", "lh.sphere", "rh.sphere"):
        mne.write_surface(subjects_dir / "fsaverage/surf" / name, 100 * sphere["rr"], sphere["tris"])
    (subjects_dir / "fsaverage/mri/brain.mgz").write_bytes(
        ConformedSpace(np.zeros(3)).encode_image(t1.holding(110 * t1.data))
    )


def estimate(sources, values, subject):
    """A source estimate that has, at each source, the value of its vertex in `values`, which has an array a side."""
    vertices = [side["vertno"] for side in sources]
    data = np.concatenate([each[numbers] for each, numbers in zip(values, vertices, strict=True)])
    return mne.SourceEstimate(data[:, None].astype(float), vertices, 0, 1, subject)


def surface_morph_correlation(folder):
    """Morph the thickness to fsaverage5's vertices with MNE, and correlate it with MorphoSeg's own on fsaverage."""
    own, ours = (
        [nib.freesurfer.read_morph_data(folder / f"surf/{side}.{name}") for side in ("lh", "rh")]
        for name in ("thickness", "thickness.fsaverage")
    )
    stc = estimate([{"vertno": np.arange(len(side))} for side in own], own, folder.name)
    morph = mne.compute_source_morph(stc, folder.name, "fsaverage", folder.parent, spacing=5, smooth="nearest")
    return np.corrcoef(morph.apply(stc).data.ravel(), np.array(ours)[:, :FSAVERAGE5].ravel())[0, 1]


def scaled_by(folder, factor):
    """Scale the subject with MNE, and give the ratio of the sizes of the two heads."""
    with tempfile.TemporaryDirectory() as other:
        shutil.copytree(folder, Path(other, folder.name))
        mne.scale_mri(folder.name, "scaled", factor, subjects_dir=other, annot=True)
        scaled, own = (np.ptp(mne.get_head_surf(name, "head", other)["rr"]) for name in ("scaled", folder.name))
    return scaled / own


def thickness_by_label(folder, sources):
    """The mean thickness at the sources of each of Desikan's labels, by MNE's name of the label."""
    labels = mne.read_labels_from_annot(folder.name, subjects_dir=folder.parent, regexp="(?!unknown)")
    thickness = [nib.freesurfer.read_morph_data(folder / f"surf/{side}.thickness") for side in ("lh", "rh")]
    means = mne.extract_label_time_course(estimate(sources, thickness, folder.name), labels, sources, "mean")
    return dict(zip((label.name for label in labels), means[:, 0], strict=True))


def field_map(folder, system="easycap-M1"):
    """MNE's map from a standard cap to the head's surface."""
    subject = {"subject": folder.name, "subjects_dir": folder.parent}
    montage = mne.channels.make_standard_montage(system)
    info = mne.create_info(montage.ch_names, 1000, "eeg").set_montage(montage)
    trans = mne.coreg.Coregistration(info, **subject, fiducials="auto").fit_fiducials().trans
    return mne.make_field_map(mne.EvokedArray(np.ones((len(info.ch_names), 1)), info), trans, **subject, mode="fast")[0]


def volume_morph_error(folder):
    """How far, in mm, MNE's volume morph takes each thalamus's centre from that of the prior. fsaverage is near MNI."""
    subject = {"subject": folder.name, "subjects_dir": folder.parent}
    prior = load_prior().labels
    sources = mne.setup_volume_source_space(**subject, pos=5, surface=folder / "bem/inner_skull.surf", mri="T1.mgz")
    aseg = nib.load(folder / "mri/aseg.mgz")
    places = 1000 * sources[0]["rr"][sources[0]["vertno"]]
    voxels = np.rint(nib.affines.apply_affine(np.linalg.inv(aseg.header.get_vox2ras_tkr()), places)).astype(int)
    inside = np.asarray(aseg.dataobj)[*voxels.T][:, None] == (10, 49)
    stc = mne.VolSourceEstimate(inside.astype(float), [sources[0]["vertno"]], 0, 1, folder.name)
    image = mne.compute_source_morph(sources, folder.name, "fsaverage", folder.parent).apply(stc, output="nifti1")
    errors = []
    for at, number in enumerate((10, 49)):
        weights = image.get_fdata()[..., at].clip(0)
        centre = np.average(np.argwhere(weights > 0), axis=0, weights=weights[weights > 0])
        theirs = nib.affines.apply_affine(prior.affine, np.argwhere(prior.data == number).mean(axis=0))
        errors.append(np.linalg.norm(nib.affines.apply_affine(image.affine, centre) - theirs))
    return errors


def report(folder):
    subject = {"subject": folder.name, "subjects_dir": folder.parent}
    sources = mne.setup_source_space(**subject, add_dist=False)
    cortex = [mne.read_label(folder / f"label/{side}.cortex.label").vertices for side in ("lh", "rh")]
    outside = np.mean([np.isin(side["vertno"], each, invert=True) for side, each in zip(sources, cortex, strict=True)])
    print(f"{folder.name}: {100 * outside:.1f} % of the sources lie outside the label cortex")
    correlation = surface_morph_correlation(folder)
    print(f"  thickness morphed by MNE correlates with ours on fsaverage at {correlation:.3f}")
    print(
        f"  {len(thickness_by_label(folder, sources))} labels; a field map of shape {field_map(folder)['data'].shape}"
    )
    print(f"  the volume morph puts the thalami {np.round(volume_morph_error(folder), 1)} mm from the prior's")
    print(f"  scale_mri by 0.9 scales the head by {scaled_by(folder, 0.9):.3f}")


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    for folder in map(Path.resolve, parser.parse_args().folders):
        if not (folder.parent / "fsaverage").exists():
            stand_in_fsaverage(folder.parent)
        report(folder)
