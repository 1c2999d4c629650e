"""The stage `structures`: hindbrain, ventricles, nuclei and hemispheres. Start at `recipe.py`."""
