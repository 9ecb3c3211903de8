"""What can a grey under tungsten light become in daylight?"""

import mmbcorrect as mmb

eye = mmb.CIE_1931.sensitivities
phi, psi = (eye * mmb.load_illuminant(name).power for name in ("A", "D65"))
phi, psi = 100 * phi / phi[1].sum(), 100 * psi / psi[1].sum()

body = mmb.mismatch_body(phi, psi, phi.sum(axis=1) / 2)
print(body)
print(f"mismatch index: {body.mismatch_index:.5f}")
print("Z where X is 47 and Y is 50:", body.section([47, 50, None]).vertices.ravel())
