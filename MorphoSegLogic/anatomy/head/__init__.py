"""The stage `head`: scalp, skull and the BEM surfaces. Start at `recipe.py`."""
