import numpy as np
import pytest
from scipy import ndimage

from MorphoSegLogic import meshing
from MorphoSegLogic.anatomy.cortex.cerebrum_surface import cerebrum_surface
from MorphoSegLogic.anatomy.cortex.hemisphere_image import hemisphere_image
from MorphoSegLogic.anatomy.cortex.recipe import cortical_surfaces
from MorphoSegLogic.core.kernels import using_threads
from MorphoSegLogic.core.volume import Volume
from MorphoSegLogic.spec.errors import InputError
from MorphoSegLogic.spec.labels import Brain, Head
from Testing.cortex_phantoms import AXIS, LEVELS, SIZE, Phantom

POINTS = np.moveaxis(np.indices((SIZE,) * 3), 0, -1) - SIZE / 2
RADIUS = np.linalg.norm(POINTS, axis=-1)


@pytest.fixture(scope="module")
def shell():
    return Phantom.shell(3).scan()


def cortex_of(t1, levels, tissues, labels, **options):
    return cortical_surfaces([hemisphere_image(t1, levels, tissues, labels, 0)], **options)[0]


def layers_of(cortices):
    return [mesh for cortex in cortices for mesh in (cortex.white, cortex.central, cortex.pial)]


def both_sides(t1, levels, tissues, labels):
    """The phantom cut in two along an oblique plane, so that the sides touch everywhere."""
    labels = np.where(
        (POINTS[: len(labels), : len(labels), : len(labels)] @ AXIS > -3) & (labels < 4), labels + 39, labels
    )
    return [hemisphere_image(t1, levels, tissues, labels, side) for side in (0, 1)], t1.holding(labels)


@pytest.mark.parametrize("thickness", [2, 3, 4])
@pytest.mark.parametrize("shape", [Phantom.shell, Phantom.ribbon], ids=["shell", "ribbon"])
def test_surfaces_and_thickness_are_within_0_15_mm_of_the_truth(shape, thickness):
    phantom = shape(thickness)
    cortex = cortex_of(*phantom.scan())
    for depth, mesh in zip((0, 0.5, 1), layers_of([cortex]), strict=True):
        assert np.average(phantom.distance(mesh.vertices, depth), weights=meshing.vertex_areas(mesh)) < 0.15
        # Also the other way round: no sulcus may be bridged.
        assert meshing.face_areas(mesh).sum() == pytest.approx(phantom.area(depth), rel=0.08)
    assert np.abs(cortex.thickness - thickness).mean() < 0.15
    assert not meshing.crossing_table(layers_of([cortex])).any()


def test_xu_route_finds_the_central_layer(shell):
    cortex = cortex_of(*shell, method="xu")
    assert Phantom.shell(3).distance(cortex.central.vertices, 0.5).mean() < 0.15


def test_sulci_are_deep_and_concave():
    phantom = Phantom.ribbon(2)
    cortex = cortex_of(*phantom.scan())
    radius, height = phantom.flattened(cortex.white.vertices).T
    fundus, crown = (radius < 9.5) & (np.abs(height) < 5), radius > 19
    assert cortex.curvature[fundus].mean() > 0.1 > -0.1 > cortex.curvature[crown].mean()
    assert cortex.depth[fundus].mean() > 5 > 1 > cortex.depth[crown].mean()


def test_labels_overrule_the_image(shell):
    t1, levels, tissues, labels = shell
    labels = labels.copy()
    labels[(POINTS[..., 0] > 12) & (RADIUS < 19.5)] = Brain.LEFT_WHITE
    labels[(POINTS[..., 0] < -12) & (RADIUS > 19.5)] = Brain.CSF
    cortex = cortex_of(t1, levels, tissues, labels)
    white, pial = cortex.white.vertices, cortex.pial.vertices
    assert np.linalg.norm(white[white[:, 0] > 15], axis=1).mean() == pytest.approx(19.5, abs=0.3)
    assert np.linalg.norm(pial[pial[:, 0] < -15], axis=1).mean() == pytest.approx(19.5, abs=0.3)


def test_a_hole_in_the_white_matter_does_not_show_in_the_surfaces(shell):
    t1, levels, tissues, labels = shell
    cortex = cortex_of(t1, levels, tissues, np.where(RADIUS < 6, np.uint8(0), labels))
    assert np.linalg.norm(cortex.white.vertices, axis=1).min() > 17.5


def inside(mesh, t1):
    return meshing.mesh_interior(mesh.transformed(np.linalg.inv(t1.affine)), t1.data.shape, t1.spacing)


def painted(scan, where, level, tissue, label):
    t1, levels, tissues, labels = scan
    t1 = t1.holding(np.where(where, np.float32(level), t1.data))
    return t1, levels, np.where(where, np.uint8(tissue), tissues), np.where(where, np.uint8(label), labels)


def ball_at(centre, radius):
    return np.linalg.norm(POINTS - centre, axis=-1) < radius


@pytest.mark.parametrize(
    ("level", "tissue", "label"),
    [(0.3, Head.CSF, Brain.LEFT_LESION), (0.65, Head.GREY, Brain.LEFT_WHITE), (0.3, Head.CSF, Brain.LEFT_WHITE)],
    ids=["lesion", "grey patch", "black patch"],
)
def test_the_cortex_over_a_deep_lesion_or_dark_patch_keeps_its_thickness(shell, level, tissue, label):
    cortex = cortex_of(*painted(shell, ball_at((9, 0, 0), 7), level, tissue, label))
    assert np.linalg.norm(cortex.white.vertices, axis=1).min() > 17.5
    assert np.abs(cortex.thickness - 3).max() < 0.5


@pytest.mark.parametrize(("x", "radius"), [(17, 7), (22.5, 3)], ids=["from the white matter", "in the cortex alone"])
def test_lesions_at_the_surface_are_enclosed_and_bare(shell, x, radius):
    lesions = ball_at((x, 0, 0), radius) | ball_at((-x, 0, 0), radius)
    t1, *rest = painted(shell, lesions, 0.5, Head.GREY, Brain.LEFT_LESION)
    cortex = cortex_of(t1, *rest)
    assert meshing.is_sphere(cortex.white)
    assert not meshing.crossing_table(layers_of([cortex])).any()
    assert inside(cortex.white, t1)[ndimage.binary_erosion(lesions)].all()
    beyond = np.linalg.norm(np.abs(cortex.white.vertices) - (x, 0, 0), axis=1) - radius
    assert not cortex.thickness[beyond < 0].any()
    assert np.array_equal(cortex.white.vertices[beyond < 0], cortex.pial.vertices[beyond < 0])
    assert np.abs(cortex.thickness[beyond > 7] - 3).max() < 0.5


def test_a_lesion_apart_from_the_hemisphere_is_left_out(shell):
    cortex = cortex_of(*painted(shell, ball_at((27, 0, 0), 3), 1.0, Head.WHITE, Brain.LEFT_LESION))
    assert np.abs(cortex.thickness - 3).max() < 0.5


def test_a_lesion_over_the_midline_is_shared_by_the_sides(shell):
    t1, levels, tissues, _ = shell
    labels = both_sides(*shell)[1].data
    lesion = ball_at(18 * np.cross(AXIS, (0, 1, 0)) - 3 * AXIS, 8)
    labels[lesion] = np.where(POINTS @ AXIS > -3, Brain.RIGHT_LESION, Brain.LEFT_LESION)[lesion]
    cortices = cortical_surfaces([hemisphere_image(t1, levels, tissues, labels, side) for side in (0, 1)])
    cerebrum = cerebrum_surface(t1.holding(labels), [cortex.white for cortex in cortices])
    assert all(meshing.is_sphere(mesh) for mesh in (*layers_of(cortices), cerebrum))
    assert not meshing.crossing_table(layers_of(cortices)).any()
    assert inside(cerebrum, t1)[lesion].mean() > 0.95


def with_cap(scan, profile):
    """The shell with another profile of (radius, intensity) where x is large, classed by thresholds."""
    t1, levels, _, _ = scan
    image = np.where(POINTS[..., 0] > 12, np.interp(RADIUS, *profile), t1.data).astype(np.float32)
    classes = np.digitize(image, np.convolve(levels, [0.5, 0.5], "valid"))
    cortex = cortex_of(t1.holding(image), levels, np.uint8([3, 2, 1])[classes], np.uint8([24, 3, 2])[classes])
    return cortex, cortex.pial.vertices[:, 0] > 17


def test_bright_deep_layers_are_cortex_but_thin_cortex_stays_thin(shell):
    myelinated, cap = with_cap(shell, ([17, 19.7, 20.5, 21.5], [1, 0.85, 0.65, 0.25]))
    thin, thin_cap = with_cap(shell, ([18.7, 19.7, 20.5, 21.5], [1, 0.65, 0.65, 0.25]))
    assert myelinated.thickness[cap].mean() > 2.3  # The threshold alone lies 1.3 mm under the CSF.
    assert thin.thickness[thin_cap].mean() == pytest.approx(1.8, abs=0.2)


def test_thickness_is_at_its_bound_only_where_the_image_shows_no_cortex(shell):
    cortex, cap = with_cap(shell, ([20.5, 21.5], [1, 0.25]))
    assert cortex.at_bound[cap].mean() > 0.9
    assert not cortex.at_bound[cortex.pial.vertices[:, 0] < 8].any()


def test_a_bright_bridge_over_a_sulcus_leaves_no_spot_without_cortex():
    phantom = Phantom.ribbon(2)
    radius, height = phantom.flattened(POINTS.reshape(-1, 3)).T.reshape(2, *RADIUS.shape)
    bridge = (np.hypot(radius - 16.5, POINTS[..., 1]) < 1.5) & (np.abs(height) < 7)
    assert cortex_of(*painted(phantom.scan(), bridge, 1.0, Head.WHITE, Brain.LEFT_WHITE)).thickness.min() > 0.5


def test_the_pial_surface_stays_out_of_fat_that_touches_it(shell):
    t1, levels, tissues, labels = shell
    fat = (POINTS[..., 0] > 12) & (RADIUS > 21) & (RADIUS < 24)
    scan = t1.holding(np.where(fat, np.float32(1), t1.data))
    cortex = cortex_of(scan, levels, np.where(fat, np.uint8(1), tissues), np.where(fat, np.uint8(2), labels))
    pial = cortex.pial.vertices
    assert 20 < np.linalg.norm(pial[pial[:, 0] > 16], axis=1).mean() < 21  # It stops at the foot of the rise.


def test_the_pial_surface_stops_at_the_greatest_thickness():
    assert cortex_of(*Phantom.shell(6).scan(), greatest_thickness=4).thickness.mean() == pytest.approx(4, abs=0.3)


def test_touching_sides_get_a_medial_wall_and_one_cerebrum_at_any_thread_count(shell):
    images, labels = both_sides(*shell)
    with using_threads(1):
        alone = cortical_surfaces(images)
    with using_threads(4):
        cortices = cortical_surfaces(images)
    assert all(
        np.array_equal(a.vertices, b.vertices) for a, b in zip(layers_of(alone), layers_of(cortices), strict=True)
    )
    assert not meshing.crossing_table(layers_of(cortices)).any()
    for cortex in cortices:
        assert not cortex.thickness[np.linalg.norm(cortex.white.vertices, axis=1) < 13].any()
        assert np.median(cortex.thickness[cortex.thickness > 0]) == pytest.approx(3, abs=0.15)
    cerebrum = cerebrum_surface(labels, [cortex.white for cortex in cortices])
    assert meshing.is_sphere(cerebrum)
    assert meshing.face_areas(cerebrum).sum() == pytest.approx(4 * np.pi * 21**2, rel=0.1)


def test_hemispheres_without_a_callosum_are_still_one_cerebrum(shell):
    images, labels = both_sides(*shell)
    whites = [cortex.white for cortex in cortical_surfaces(images)]
    apart = [whites[0], meshing.Mesh(whites[1].vertices + 8 * AXIS, whites[1].faces)]
    labels.data[POINTS @ AXIS > -3] = Brain.CSF
    labels.data[np.linalg.norm(POINTS - 23 * AXIS, axis=-1) < 3] = Brain.RIGHT_WHITE
    cerebrum = cerebrum_surface(labels, apart)
    assert meshing.is_sphere(cerebrum)
    assert np.ptp(cerebrum.vertices @ AXIS) > 42


@pytest.mark.parametrize(("seed", "method"), [(0, "tgdm"), (1, "xu"), (2, "tgdm")])
def test_the_guarantees_hold_for_pure_noise(seed, method):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(38, 38, 38)), 1 + seed / 2)
    t1 = (0.8 + 0.25 * noise / noise.std()).astype(np.float32)
    classes = np.digitize(t1, np.convolve(LEVELS, [0.5, 0.5], "valid"))
    affine = np.diag([0.9, 1.0, 1.1, 1.0])
    affine[:3, 3] = 200
    images, _ = both_sides(Volume(t1, affine), LEVELS, np.uint8([3, 2, 1])[classes], np.uint8([24, 3, 2])[classes])
    layers = layers_of(cortical_surfaces(images, method))
    assert all(meshing.is_sphere(mesh) for mesh in layers)
    assert not meshing.crossing_table(layers).any()


def test_a_side_without_white_matter_is_refused(shell):
    with pytest.raises(InputError, match="no right white matter"):
        hemisphere_image(*shell, 1)
