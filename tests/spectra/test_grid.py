import numpy as np
import pytest

from mmbcorrect import Camera, Illuminant, MmbError, Reflectances
from mmbcorrect.spectra.grid import WAVELENGTHS, resample


@pytest.mark.parametrize("line", [435, 436, 546, 549])
def test_a_spike_keeps_its_area_and_wavelength(line):
    fine = np.arange(380.0, 781)
    coarse = Illuminant(fine, 1.0 * (fine == line)).resampled(WAVELENGTHS).power
    assert coarse.sum() * 5 == pytest.approx(1)
    assert coarse @ WAVELENGTHS / coarse.sum() == pytest.approx(line)


@pytest.mark.parametrize("seed", range(20))
def test_uneven_spectra_keep_their_area_and_never_overshoot(seed):
    random = np.random.default_rng(seed)
    source, target = (
        np.r_[380, np.sort(random.uniform(380, 780, count)), 780] for count in random.integers(5, 300, 2)
    )
    values = random.random(len(source)) ** 6
    moved = resample(source, values, target, ends="hold")
    assert values.min() - 1e-12 <= moved.min() <= moved.max() <= values.max() + 1e-12
    assert np.trapezoid(moved, target) == pytest.approx(np.trapezoid(values, source))


def test_refining_is_linear_interpolation():
    source, values = np.arange(380.0, 781, 20), np.random.default_rng(0).random(21)
    np.testing.assert_allclose(
        resample(source, values, WAVELENGTHS, ends="zero"), np.interp(WAVELENGTHS, source, values)
    )


def test_beyond_the_data_a_sensitivity_is_zero_and_the_rest_hold():
    descending, values = np.arange(680.0, 399, -10), np.linspace(0.9, 0.2, 29)
    sensitivity = Camera(descending, [values]).resampled(WAVELENGTHS).sensitivities[0]
    assert not sensitivity[(WAVELENGTHS < 400) | (WAVELENGTHS > 680)].any()
    assert sensitivity[WAVELENGTHS == 400] == pytest.approx(0.2)
    assert Illuminant(descending, values).resampled(WAVELENGTHS).power[[0, -1]] == pytest.approx([0.2, 0.9])
    assert Reflectances(descending, [values]).resampled(WAVELENGTHS).values[0, [0, -1]] == pytest.approx(
        [0.2, 0.9]
    )


@pytest.mark.parametrize(
    ("wavelengths", "power", "cause"),
    [
        ([400, 400, 500], [1, 1, 1], "repeat"),
        ([400, 500], [1, np.nan], "finite"),
        ([400, 500], [1, 1, 1], "shape"),
        ([400, 500], [0, 0], "above zero"),
    ],
)
def test_a_bad_spectrum_is_refused(wavelengths, power, cause):
    with pytest.raises(MmbError, match=cause):
        Illuminant(wavelengths, power)
