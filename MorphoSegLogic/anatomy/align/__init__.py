"""The stage `align`: the working grid, the fit of the prior, and the landmarks. Start at `recipe.py`."""
