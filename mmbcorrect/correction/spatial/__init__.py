"""Spatial paramer sets: neighbours whose sets intersect are one material, and share one chromaticity."""
