"""The object colour solid in daylight, and how often its optimal reflectances switch."""

import numpy as np

import mmbcorrect as mmb

psi = mmb.CIE_1931.sensitivities * mmb.load_illuminant("D65").power
solid = mmb.colour_solid(100 * psi / psi[1].sum())
print(f"volume {solid.volume:.0f}, surface {solid.surface_area:.0f}, {len(solid.vertices)} vertices")
for transitions, count in zip(*np.unique(solid.transitions, return_counts=True), strict=True):
    print(f"{count:5} optimal reflectances have {transitions} transitions")
