"""Mathematical morphology and digital topology."""
