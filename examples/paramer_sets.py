"""The surfaces that look like foliage in daylight, to within one CIEDE2000."""

import numpy as np

import mmbcorrect as mmb

bands = np.arange(400, 701, 10)
eye = mmb.load_observer("CIE 1931", wavelengths=bands).sensitivities
phi, psi = (eye * mmb.load_illuminant(name, wavelengths=bands).power for name in ("D50", "A"))
phi, psi = phi / phi[1].sum(), psi / psi[1].sum()
chart = mmb.load_reflectances("ColorChecker", wavelengths=bands)
xyz = phi @ chart.values[chart.labels.index("foliage")]

ball = mmb.delta_e_ball(xyz, phi.sum(axis=1), 1.0)
paramers = mmb.paramer_set(phi, xyz, region=ball)
print(paramers.spectral_volume(samples=8000))
print("one of them:", paramers.sample(1)[0].round(2))
print("under tungsten:", paramers.body(psi))

basis = np.linalg.svd(chart.values)[2][:8]
print("smooth ones only:", mmb.paramer_set(phi, xyz, region=ball, basis=basis).body(psi))
