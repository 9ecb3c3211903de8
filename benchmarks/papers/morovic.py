"""Morovič and Morovič."""

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import ConvexHull
from scipy.stats import spearmanr

from benchmarks.body_cases import colour_map, grid
from benchmarks.papers.findings import Findings, listed
from calibration.datasets import DATA
from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.paramers import paramer_set
from mmbcorrect.spectra.reflectances import load_reflectances

GREEN = np.array([17.1, 22.5, 10.6])
TOLERANCES = np.linspace(0.05, 0.95, 10)
BANDS = grid(20)


def picked(source: str) -> Floats:
    surfaces = load_reflectances(source)
    return surfaces.values[:, np.isin(surfaces.wavelengths, BANDS)]


def munsell_basis(size: int) -> Floats:
    chips = picked(str(DATA / "reflectances" / "munsell_matt_1269.csv"))
    return np.linalg.svd(chips, full_matrices=False)[2][:size]


def _green_rows(phi: Floats, psi: Floats) -> list[tuple[str, str, str]]:
    paramers, metamers = paramer_set(phi, GREEN, tolerance=0.5), paramer_set(phi, GREEN)
    box = paramers.body(phi)
    volumes = [
        paramer_set(phi, GREEN, basis=munsell_basis(8)).body(psi).volume,
        ConvexHull(metamers.combination_spectra(largest=len(BANDS)) @ psi.T).volume,
        paramers.body(psi).volume,
    ]
    return [
        (
            "The green's paramers, ±0.5: least XYZ",
            "16.6, 22.0, 10.1",
            listed(box.vertices.min(axis=0), ".1f"),
        ),
        ("Most XYZ", "17.6, 23.0, 11.1", listed(box.vertices.max(axis=0), ".1f")),
        ("Their shape", "a cube of side 1", f"{len(box.vertices)} vertices, volume {box.volume:.3f}"),
        (
            "Volumes under A: 8 basis spectra, all wavelength combinations, paramers",
            "rising",
            listed(volumes, ".1f"),
        ),
        (
            "The combinations' share of the exact metamers' volume",
            "less than all",
            f"{volumes[1] / metamers.body(psi).volume:.4f}",
        ),
    ]


def _basis_needed(phi: Floats, patches: Floats) -> int:
    basis = munsell_basis(len(BANDS))
    return next(
        size
        for size in range(3, len(BANDS) + 1)
        if not any(paramer_set(phi, patch, basis=basis[:size]).is_empty for patch in patches)
    )


def findings(axes: Axes) -> Findings:
    phi, psi = colour_map("D50", BANDS), colour_map("A", BANDS)
    patches = picked("ColorChecker") @ phi.T
    sets = [[paramer_set(phi, patch, tolerance=tolerance) for tolerance in TOLERANCES] for patch in patches]
    colour = np.array([[one.body(psi).volume for one in row] for row in sets])
    spectral = np.array([[one.spectral_volume(samples=4000).log for one in row] for row in sets])
    whites = np.array([patches[:, 1].max(), 97, 99])
    enough = [_basis_needed(phi, patches * white / whites[0]) for white in whites]
    rising = ((np.diff(colour) > 0) & (np.diff(spectral) > 0)).all(axis=1).sum()

    axes.semilogx(colour.T, spectral.T, color="C0", linewidth=0.7)
    axes.plot(colour[:, 0], spectral[:, 0], "o", color="C3", markersize=4, label="±0.05")
    axes.plot(colour[:, -1], spectral[:, -1], "s", color="C0", markersize=4, label="±0.95")
    axes.set(title="ColorChecker paramers, D50 to A", xlabel="volume in XYZ", ylabel="log spectral volume")
    axes.legend()
    return Findings(
        "Morovič and Morovič",
        '"Real World Metamer Sets: Or How we Came to Love Noise". CIE 1931, from D50 to A, 400 to 700 nm in '
        "steps of 20. The green is XYZ (17.1, 22.5, 10.6). The sweep gives the 24 ColorChecker patches ten "
        "tolerances, from 0.05 to 0.95.",
        [
            *_green_rows(phi, psi),
            ("Patches whose two volumes both rise at every step", "all", f"{rising} of {len(patches)}"),
            (
                "Median volume under A, at 0.05 and 0.95",
                "grows",
                listed(np.median(colour, 0)[[0, -1]], ".0f"),
            ),
            ("Median log spectral volume, likewise", "grows", listed(np.median(spectral, 0)[[0, -1]], ".1f")),
            (
                "One volume against the other",
                "highly correlated, but no simple law",
                f"rank correlation of {spearmanr(colour.ravel(), spectral.ravel()).statistic:.2f}",
            ),
            ("Basis spectra needed for all 24 patches to have a metamer", "10", str(enough[0])),
        ],
        [
            "The paper's basis comes from 426 Munsell chips that we lack, and ours from 1,269. How many "
            "spectra are needed depends on the basis, and on how near a patch lies to the upper bound: with "
            f"the chart brightened from a white of Y = {whites[0]:.0f} to 97 and to 99, ours needs "
            f"{enough[1]} and {enough[2]}. The paper gives neither its basis nor its chart's values, so its "
            "10 cannot be traced further.",
        ],
    )
