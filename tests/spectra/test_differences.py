import numpy as np

from mmbcorrect.spectra.colorimetry import D50_XYZ
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.differences import delta_e, lab_from_xyz


def test_they_agree_with_colour_science():
    colour, (first, second) = import_colour(), np.random.default_rng(0).uniform(-0.2, 1.1, (2, 2000, 3)) ** 3
    labs = [colour.XYZ_to_Lab(each, (0.3457, 0.3585)) for each in (first, second)]
    np.testing.assert_allclose(lab_from_xyz(first, D50_XYZ), labs[0], atol=1e-9)
    np.testing.assert_allclose(delta_e(first, second, D50_XYZ), colour.delta_E(*labs), atol=1e-9)
    assert delta_e(first[0], second[0], D50_XYZ).shape == ()
