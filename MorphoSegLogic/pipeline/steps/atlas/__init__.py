"""The steps of `atlas`, in one module for each job."""

from MorphoSegLogic.pipeline.steps.atlas import parcels

STEPS = parcels.STEPS
