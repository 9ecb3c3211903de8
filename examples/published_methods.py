"""The published approximations, against the exact body. Their defaults take more samples than these."""

import mmbcorrect as mmb

eye = mmb.CIE_1931.sensitivities
phi, psi = (eye * mmb.load_illuminant(name).power for name in ("A", "D65"))
grey = phi.sum(axis=1) / 2

exact = mmb.mismatch_body(phi, psi, grey)
samples = {"linear-program": 500, "half-spaces": 100_000, "tangent": 162, "five-transition": 1000}
for method, count in samples.items():
    body = mmb.mismatch_body(phi, psi, grey, method=method, samples=count)
    print(f"{method:16} {body.volume / exact.volume:.3f} of the exact volume")

grid = mmb.mismatch_body(phi, psi, grey, method="linear-program", sampling="angle-grid", samples=500)
print(f"Centore's bounds: {grid.volume / exact.volume:.3f} to {grid.outer.volume / exact.volume:.3f}")
