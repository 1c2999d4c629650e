"""The stage `head`: scalp, skull and the BEM surfaces. Start at `recipe.py`; the thicknesses are in `thickness.py`."""
