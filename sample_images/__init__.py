"""Small DNG files rendered from spectra, and the code that renders them."""
