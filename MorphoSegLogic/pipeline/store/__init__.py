"""The result folder: reading its files, its record of what was computed, and the user's edits."""
