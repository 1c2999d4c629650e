"""Level sets, gradient vector flow, deformable meshes and registration. Arrays and spacing in, arrays out."""

from MorphoSegLogic.deformable.ball import topological_ball
from MorphoSegLogic.deformable.gradient_flow import constrained_pressure, gradient_vector_flow
from MorphoSegLogic.deformable.level_sets import arrival_time, evolve_level_set

__all__ = ["arrival_time", "constrained_pressure", "evolve_level_set", "gradient_vector_flow", "topological_ball"]
