"""The wavelength grid, the kinds of spectra on it, colorimetry, and spectral files."""
