"""The checks and warnings of the registered spheres and the parcels, on damaged files."""

import numpy as np
import pytest

from MorphoSegLogic.formats.annotations import Annotation, encode_label_gifti
from MorphoSegLogic.formats.nifti import Stored
from MorphoSegLogic.meshing import Mesh
from MorphoSegLogic.pipeline.engine.job import Job
from MorphoSegLogic.pipeline.steps.registry import STEP_CODE
from MorphoSegLogic.pipeline.store.record import Record
from MorphoSegLogic.spec import AtlasParameters
from MorphoSegLogic.spec.parcels import DESIKAN
from MorphoSegLogic.spec.stages.atlas import DESIKAN_FILES, MEASURE_STEP, NAME_STEP, REGISTER_STEP, REGISTERED_SPHERES


@pytest.fixture
def job(result_copy):
    return Job(Record.load(result_copy))


def verified(job, step):
    view = job.limited_to(step)
    STEP_CODE[step].verify(view, AtlasParameters())
    return view.findings


def failed(job, step):
    return {check["name"] for check in verified(job, step).checks if not check["passed"]}


def test_one_fold_another_radius_and_other_triangles_are_found(job):
    vertices, faces = (sphere := job.mesh(REGISTERED_SPHERES["rh"])).vertices, sphere.faces
    folded = vertices.copy()
    folded[faces[0, :2]] = vertices[faces[0, 1::-1]]
    for damaged in (Mesh(folded, faces), Mesh(vertices / 100, faces), Mesh(vertices, faces[1:])):
        job.write_mesh(REGISTERED_SPHERES["rh"], damaged)
        assert failed(job, REGISTER_STEP) == {"rh_registered_sphere_without_folds"}


def test_labels_that_do_not_fit_are_found_and_a_missing_parcel_is_named(job):
    file = DESIKAN_FILES.labels["lh"]
    parcels = job.values(file)
    for damaged in (parcels[1:], parcels + 1):
        job.write_bytes(file, encode_label_gifti(Annotation(damaged, DESIKAN), {}))
        assert failed(job, NAME_STEP) == {"parcels_fit_surfaces"}
    job.write_bytes(file, encode_label_gifti(Annotation(np.where(parcels == 35, 0, parcels), DESIKAN), {}))
    (warning,) = verified(job, NAME_STEP).warnings
    assert warning["code"] == "parcel_missing" and "parcels: left insula." in warning["message"]


def test_a_parcel_on_the_wrong_side_is_found(job):
    parcels = job.volume(DESIKAN_FILES.volume)
    parcels.data[tuple(np.argwhere(parcels.data == 1024)[0])] = 2024
    job.write_stored(DESIKAN_FILES.volume, Stored(parcels))
    assert failed(job, MEASURE_STEP) == {"parcels_fill_cortex"}
