"""The whole head: base and face, air, eyes, veins and upper spine. Start at recipe.py."""
