"""The formats in which `morphoseg export` hands a result to other tools."""

EXPORTS = {
    "mne": "an MNE subject folder",
    "simnibs": "a SimNIBS m2m folder with the tetrahedra as .msh",
    "fieldtrip": "a mesh for FieldTrip and DUNEuro as .mat",
    "openmeeg": "OpenMEEG geometry and conductivities",
    "bids": "a BIDS derivatives dataset",
}
"""The destination of each is a folder."""
BEM_EXPORTS = ("mne", "openmeeg")
"""They hold three nested surfaces, and so neither the whole head nor a custom tissue."""
