"""The stage `tissues`: brain mask, gain field, and CSF, grey and white matter. Start at `recipe.py`."""
