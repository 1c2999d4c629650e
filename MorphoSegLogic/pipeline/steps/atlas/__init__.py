"""The steps of `atlas`, in one module for each job."""

from MorphoSegLogic.pipeline.steps.atlas import electrodes, mni, parcels, spheres

STEPS = spheres.STEPS | parcels.STEPS | mni.STEPS | electrodes.STEPS
