"""One module for each stage: it reads a step's inputs, calls the recipe, and writes and verifies the outputs.

The step `x` of `spec.stages` is the function `x(job, parameters)` here. `verify_x(job, parameters)` checks and measures
the files as written; it runs again by itself when a user has edited one of them.
"""
