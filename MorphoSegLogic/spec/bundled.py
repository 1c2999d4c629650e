"""Where the bundled data lies."""

from pathlib import Path

DATA = Path(__file__).resolve().parent.parent / "data"
SAMPLE = DATA / "colin27.nii.gz"
