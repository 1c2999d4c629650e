"""The steps of `align`."""

from MorphoSegLogic.anatomy.prior_affine import fit_affinely
from MorphoSegLogic.anatomy.prior_warp import warp_to_head
from MorphoSegLogic.pipeline.job import Job
from MorphoSegLogic.spec.stages.align import ALIGNMENT, T1, AlignParameters


def fit(job: Job, parameters: AlignParameters) -> None:
    t1 = job.volume(T1)
    to_mni, correlation = fit_affinely(t1)
    job.write_arrays(ALIGNMENT, warp_to_head(t1, to_mni, parameters.warp_smoothness).to_arrays())
    job.measure("prior_correlation", round(correlation, 3))
