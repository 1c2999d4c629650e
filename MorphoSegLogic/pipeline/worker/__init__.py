"""The process behind the panels: what it does with a request, and the files that it hands back."""
