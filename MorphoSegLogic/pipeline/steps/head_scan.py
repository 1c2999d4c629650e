"""Reading what several steps of the stage `head` start from."""

from MorphoSegLogic.anatomy.head.compartments import brain_tissues
from MorphoSegLogic.anatomy.head.head_scan import HeadScan
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.store.head_files import head_axes
from MorphoSegLogic.spec.stages.structures import BRAIN_LABELS
from MorphoSegLogic.spec.stages.tissues import T1_CORRECTED, TISSUE_LABELS


def read_head_scan(job: Job) -> HeadScan:
    """Read the corrected T1 and the brain in it, on a grid with room for the skull."""
    tissues = brain_tissues(job.labels(TISSUE_LABELS).data, job.labels(BRAIN_LABELS).data)
    return HeadScan.of(job.volume(T1_CORRECTED), tissues, head_axes(job))
