"""The stage `cortex`: white, central and pial surfaces, and thickness. Start at `recipe.py`."""
