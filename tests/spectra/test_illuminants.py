import numpy as np
import pytest

from mmbcorrect import MmbError, load_illuminant, load_observer
from mmbcorrect.spectra.colorimetry import D50_XYZ, D65_XYZ, bradford, uv_from_xyz, xy_from_xyz
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.illuminants import white_of
from mmbcorrect.spectra.temperature import temperature_and_duv


@pytest.mark.parametrize(
    ("name", "xy"),  # CIE 15
    [
        ("D65", (0.3127, 0.3290)),
        ("cie a", (0.4476, 0.4074)),
        ("F11", (0.3805, 0.3769)),
        ("led b3", (0.3756, 0.3723)),
        ("2856K", (0.4476, 0.4074)),
        ("6504 k", (0.3127, 0.3290)),
        ("D93", (0.2831, 0.2971)),
    ],
)
def test_lights_have_their_published_chromaticities(name, xy):
    assert xy_from_xyz(white_of(load_illuminant(name))) == pytest.approx(xy, abs=2e-4)


@pytest.mark.parametrize(("kelvin", "tint"), [(2000, -30), (3200, 45), (4500, 0), (7000, -90), (12000, 20)])
def test_tint_moves_duv_and_not_the_temperature(kelvin, tint):
    whites = [white_of(load_illuminant(f"{kelvin}K", tint=each)) for each in (0, tint)]
    plain, tinted = (import_colour().temperature.uv_to_CCT_Ohno2013(uv_from_xyz(white)) for white in whites)
    assert tinted[0] == pytest.approx(kelvin, rel=0.003)
    assert tinted[1] - plain[1] == pytest.approx(tint / 3000, abs=1e-4)
    assert temperature_and_duv(whites[1]) == pytest.approx(tuple(tinted), rel=0.002, abs=5e-5)


def test_bradford_agrees_with_colour_science():
    theirs = import_colour().adaptation.matrix_chromatic_adaptation_VonKries(D65_XYZ, D50_XYZ, "Bradford")
    np.testing.assert_allclose(bradford(D65_XYZ, D50_XYZ), theirs, atol=1e-9)


def test_the_ten_degree_observer_sees_its_own_d65():
    white = load_observer("1964").sensitivities @ load_illuminant("D65").power
    assert xy_from_xyz(white) == pytest.approx((0.3138, 0.3310), abs=1e-4)


@pytest.mark.parametrize(
    ("name", "tint", "cause"),
    [
        ("LED-B9", 0, "did you mean LED-B"),
        ("300K", 0, "1000K"),
        ("D65", 5, "temperature"),
        ("5000K", 900, "150"),
    ],
)
def test_a_bad_light_is_refused(name, tint, cause):
    with pytest.raises(MmbError, match=cause):
        load_illuminant(name, tint=tint)
