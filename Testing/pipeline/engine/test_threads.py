import json
import os
import subprocess
import sys

import pytest
import SimpleITK as sitk
from threadpoolctl import threadpool_info, threadpool_limits

from MorphoSegLogic.core.kernels import thread_count
from MorphoSegLogic.pipeline.engine.threads import limiting_threads
from Testing.stand_in_steps import save_ball

# The libraries are loaded within a step, as a recipe loads them, and the environment asks them for four threads.
COMMAND = """
import json, sys
from MorphoSegLogic.cli import main
from MorphoSegLogic.spec.stages.align import ACPC_STEP

def count_threads(job, parameters):
    import scipy.linalg, SimpleITK, threadpoolctl
    from MorphoSegLogic.core.kernels import thread_count

    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    print(json.dumps([thread_count(), SimpleITK.ProcessObject.GetGlobalDefaultNumberOfThreads(), *pools]))

sys.modules["MorphoSegLogic.pipeline.steps.registry"].STEP_CODE[ACPC_STEP].compute = count_threads
sys.exit(main(sys.argv[1:]))
"""


def counts():
    return [thread_count(), sitk.ProcessObject.GetGlobalDefaultNumberOfThreads()] + [
        pool["num_threads"] for pool in threadpool_info()
    ]


def test_one_thread_on_the_command_line_holds_for_kernels_itk_and_blas(tmp_path, stand_ins):
    asked = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "ITK_GLOBAL_DEFAULT_NUMBER_OF_THREADS"), "4")
    options = [save_ball(tmp_path / "t1.nii.gz"), "-o", tmp_path / "result", "--until=align", "--progress=none"]
    command = [sys.executable, "-c", COMMAND, "run", *options, "--threads=1"]
    found = json.loads(subprocess.check_output(command, env=os.environ | asked))
    assert set(found) == {1} and (len(found) > 2 or sys.platform == "darwin")  # Accelerate is not listed.


def test_the_callers_limits_come_back_even_after_an_error():
    with threadpool_limits(2):
        before, environment = counts(), dict(os.environ)
        with pytest.raises(KeyError), limiting_threads(1):
            assert set(counts()) == {1}
            raise KeyError
        assert counts() == before and os.environ == environment
