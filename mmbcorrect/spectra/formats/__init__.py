"""The file formats that spectra come in. Each is parsed to `Curves`, whatever kind it is wanted as."""
