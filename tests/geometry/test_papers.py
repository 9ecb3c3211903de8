"""The quick figures of docs/papers.md."""

import numpy as np
import pytest

from benchmarks.body_cases import colour_map, grey_example
from benchmarks.papers import centore, logvinenko, mackiewicz, morovic, stiebel
from mmbcorrect import mismatch_body, paramer_set


def test_centore_s_response_and_extreme_vertices():
    _, psi, response = grey_example(10)
    extremes = centore.luminance_extremes()
    assert response.round(1).tolist() == [54.8, 50.0, 17.8]
    assert (extremes @ psi.T).round(1).tolist() == [[54.7, 44.7, 65.0], [40.2, 55.3, 43.7]]
    assert np.isin(extremes, (0, 1)).sum(axis=1).tolist() == [28, 28]


def test_logvinenko_s_one_channel_interval():
    assert logvinenko.one_channel_interval() == pytest.approx([20.5, 58], abs=0.25)


def test_mackiewicz_s_greys_steps_and_transitions(data):
    half, light, coarse = (
        mackiewicz.grey_body(mackiewicz.DAYLIGHT, step=step, level=level).volume
        for step, level in ((5, 0.5), (5, 0.7), (10, 0.5))
    )
    assert light < half < coarse / 1.05
    counts = mackiewicz.grey_body(mackiewicz.FLUORESCENT, method="linear-program", samples=300).transitions
    assert counts.min() >= 5
    assert counts.max() == 13


def test_the_morovics_green():
    phi, psi = colour_map("D50", morovic.BANDS), colour_map("A", morovic.BANDS)
    paramers = paramer_set(phi, morovic.GREEN, tolerance=0.5)
    corners = paramers.body(phi).vertices
    np.testing.assert_allclose([corners.min(0), corners.max(0)], [[16.6, 22.0, 10.1], [17.6, 23.0, 11.1]])
    assert paramers.body(psi).contains(mismatch_body(phi, psi, morovic.GREEN).vertices).all()


def test_stiebel_s_dark_band_has_a_plateau():
    rises = np.diff([stiebel.zeroed_band_index(width, 10) for width in (0, 60, 120, 180, 240)])
    assert rises.min() > 0
    assert rises.argmin() == 2
