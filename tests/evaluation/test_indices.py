import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.optimize import linprog, minimize
from scipy.spatial import ConvexHull

from mmbcorrect import CIE_1931, MmbError, load_camera, load_illuminant, load_reflectances
from mmbcorrect.correction.viewing import view
from mmbcorrect.evaluation.indices import body_indices, grey_body, sensitivity_metamerism_index, vora_value
from mmbcorrect.spectra.differences import lab_from_xyz
from mmbcorrect.spectra.grid import WAVELENGTHS


def matrices(light="D65", camera="Nikon D5100"):
    viewing = view(load_camera(camera), load_illuminant(light), CIE_1931)
    return viewing.phi, viewing.psi


def in_10_nm_bins(matrix):
    return matrix[:, 4:66].reshape(len(matrix), -1, 2).sum(axis=2)


def patches():
    return load_reflectances("ColorChecker").values[:18]


@pytest.mark.parametrize("seed", range(4))
def test_any_invertible_mix_of_the_observer_is_perfect(seed):
    _, psi = matrices(("D65", "A", "FL11", "LED-B3")[seed])
    phi = np.random.default_rng(seed).standard_normal((3 + seed, 3)) @ psi
    assert body_indices(phi, psi) == pytest.approx((0, 0), abs=1e-9)
    assert vora_value(phi, psi) == pytest.approx(1)
    assert sensitivity_metamerism_index(phi, psi, patches()) == pytest.approx(100)


@pytest.mark.parametrize("seed", range(4))
def test_mixing_channels_changes_no_index(seed):
    random = np.random.default_rng(seed)
    phi, psi = matrices(("D65", "A", "FL11", "LED-B3")[seed])
    phi = np.vstack([phi, np.exp(-(((WAVELENGTHS - random.uniform(420, 680, (seed, 1))) / 30) ** 2))])
    mixed = random.standard_normal((len(phi), len(phi))) * 10.0 ** random.integers(-4, 4, (len(phi), 1)) @ phi
    assert body_indices(mixed, psi) == pytest.approx(body_indices(phi, psi), rel=1e-5)
    assert vora_value(mixed, psi) == pytest.approx(vora_value(phi, psi))
    smi = sensitivity_metamerism_index(phi, psi, patches())
    assert sensitivity_metamerism_index(mixed, psi, patches()) == pytest.approx(smi, abs=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_adding_a_channel_never_enlarges_a_body(seed):
    random = np.random.default_rng(seed)
    phi, psi = map(in_10_nm_bins, matrices())
    directions, tolerance = random.standard_normal((40, 3)), 0.003 * seed
    while len(phi) < 16:
        before, indices = grey_body(phi, psi, tolerance), body_indices(phi, psi, tolerance)
        band = np.exp(-(((np.arange(31) - random.uniform(0, 30)) / random.uniform(1, 6)) ** 2))
        phi = np.vstack([phi, band / band.sum()])
        after = grey_body(phi, psi, tolerance)
        assert (after.support(directions) <= before.support(directions) + 1e-7).all()
        assert (np.array(body_indices(phi, psi, tolerance)) <= np.array(indices) + 1e-9).all()


def test_a_blind_sensor_scores_one():
    _, psi = matrices()
    assert body_indices(np.zeros_like(psi), psi) == pytest.approx((1, 1))


def test_a_flat_body_has_no_volume_but_a_radius_near_its_neighbours():
    phi, psi = matrices()
    flat = np.array([phi[0], psi[1], phi[2]])
    index, cmmri = body_indices(flat, psi)
    assert index == 0
    assert cmmri == pytest.approx(body_indices(flat + 1e-3 * phi, psi)[1], rel=0.03)
    assert cmmri > 0.05


def inertia_ellipsoid(points):
    """The radii and axes of the ellipsoid with the hull's principal moments of inertia, and the volume."""
    points = points - points.mean(axis=0)
    hull = ConvexHull(points)
    second = np.zeros((3, 3))
    for triangle in points[hull.simplices]:
        second += abs(np.linalg.det(triangle)) * triangle.T @ (np.eye(3) + 1) @ triangle / 120
    inertias, axes = np.linalg.eigh(np.trace(second) * np.eye(3) - second)
    # For unit density, I_a = (4π/15) abc (b² + c²), and so on.
    scaled_squares = 15 / (8 * np.pi) * (inertias.sum() - 2 * inertias)
    return np.sqrt(scaled_squares / scaled_squares.prod() ** 0.2), axes, hull.volume


def test_both_body_indices_match_linear_programs():
    phi, psi = matrices("A", "Canon EOS 5D Mark II")
    random = np.random.default_rng(0)
    optimal = (random.standard_normal((20_000, 3)) @ np.linalg.qr(psi.T)[0].T > 0) - 0.5
    radii, axes, solid_volume = inertia_ellipsoid(np.vstack([optimal, -optimal]) @ psi.T)
    unseen = np.linalg.qr(np.vstack([phi, psi]).T)[0][:, 3:]
    spectra = [
        linprog(unseen @ direction, A_eq=phi, b_eq=np.zeros(3), bounds=(-0.5, 0.5)).x
        for direction in random.standard_normal((300, 3))
    ]
    body = np.vstack([spectra, np.negative(spectra)]) @ psi.T

    index, cmmri = body_indices(phi, psi)
    # The programs find only some of the corners, so their body is a little smaller.
    assert 0.97 * index < ConvexHull(body).volume / solid_volume < index
    assert 0.99 * cmmri < inertia_ellipsoid(body @ axes / radii)[0].mean() < cmmri


def test_vora_is_the_mean_squared_cosine_of_the_principal_angles():
    phi, psi = matrices()
    wider = np.vstack([phi, np.linspace(0, 1, phi.shape[1])])
    for sensor in (phi, wider):
        assert vora_value(sensor, psi) == pytest.approx(
            np.mean(np.cos(subspace_angles(sensor.T, psi.T)) ** 2)
        )


def test_smi_is_that_of_the_best_matrix_that_a_general_optimiser_finds():
    phi, psi = matrices("D55")
    rgb, xyz, white = patches() @ phi.T, patches() @ psi.T, psi.sum(axis=1)
    wanted = lab_from_xyz(xyz, white)

    def mean_error(matrix):
        return np.linalg.norm(lab_from_xyz(rgb @ matrix.reshape(3, 3), white) - wanted, axis=1).mean()

    least = minimize(mean_error, np.linalg.lstsq(rgb, xyz)[0].ravel(), method="SLSQP", tol=1e-8).fun
    assert sensitivity_metamerism_index(phi, psi, patches()) == pytest.approx(100 - 5.5 * least, abs=0.02)


def test_a_light_of_two_lines_has_no_colour_solid():
    phi, psi = matrices()
    lines = np.isin(WAVELENGTHS, (450, 590))
    with pytest.raises(MmbError, match="too few wavelengths"):
        body_indices(phi * lines, psi * lines)
