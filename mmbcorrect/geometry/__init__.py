"""Mismatch bodies and colour solids, as arrays: nothing here knows of cameras, wavelengths or files."""
