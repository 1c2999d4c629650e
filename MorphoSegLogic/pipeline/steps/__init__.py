"""One module for each stage. A step reads its inputs, calls the recipe in `anatomy`, and writes its outputs.

Each module ends with `STEPS`, which ties each step that `spec.stages` declares to the function that computes it and the
one that verifies its files. `registry` gathers these tables.
"""
