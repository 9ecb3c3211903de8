"""The JSON files of dcamprof: a camera's sensitivities, or one spectrum."""

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.spectra.formats.curves import Curves
from mmbcorrect.spectra.formats.json_text import Document, text_at
from mmbcorrect.spectra.formats.wavelengths import nanometres


def parse_dcamprof_camera(document: Document) -> Curves:
    wavelengths, values = _spectra(document, "ssf_bands", ("red_ssf", "green_ssf", "blue_ssf"))
    name = text_at(document.root, "camera_name")
    return Curves(wavelengths, values, labels=("R", "G", "B"), name=name, kinds=("camera", "observer"))


def parse_dcamprof_spectrum(document: Document) -> Curves:
    wavelengths, values = _spectra(document, "bands", ("spectrum",))
    scale = document.numbers({"scale": [document.root.get("scale", 1)]}, "scale")[0]
    if scale < 1e-100:
        raise document.error("scale", "must be above zero")
    name = text_at(document.root, "name")
    return Curves(wavelengths, values, name=name, kinds=("light", "reflectance"), white=float(scale))


def _spectra(document: Document, bands_key: str, keys: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Bands are a list of wavelengths, or three numbers: the first, the last and the step."""
    bands = document.numbers(document.root, bands_key)
    rows = [document.numbers(document.root, key) for key in keys]
    is_range = len(bands) == 3 and 1e-6 < bands[2] < bands[1]
    count = (bands[1] - bands[0]) / bands[2] + 1 if is_range else len(bands)
    for key, row in zip(keys, rows, strict=True):
        if abs(len(row) - count) > 0.01:
            raise document.error(key, f"has {len(row)} values, for {count:g} bands")
    if is_range:
        bands = np.linspace(bands[0], bands[1], len(rows[0]))
    return nanometres(bands, [document.line(bands_key)] * len(bands), None), np.array(rows)
