"""How unsure does a camera leave each patch of a chart? Many bodies at once, with sensor noise."""

import mmbcorrect as mmb

light = mmb.load_illuminant("LED-B3").power
phi, psi = mmb.load_camera("Nikon D5100").sensitivities * light, mmb.CIE_1931.sensitivities * light
phi, psi = phi / phi.sum(axis=1, keepdims=True), psi / psi[1].sum()

chart = mmb.load_reflectances("ColorChecker")
bodies = mmb.mismatch_bodies(phi, psi, chart.values @ phi.T, tolerance=0.002)
for label, surface, body in zip(chart.labels, chart.values, bodies, strict=True):
    print(
        f"{label:14} index {body.mismatch_index:.5f}, holds the true colour: {body.contains(psi @ surface)}"
    )
