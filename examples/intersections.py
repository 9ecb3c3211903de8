"""Two captures under two lights: are they of one material, and what colour is it?"""

import mmbcorrect as mmb

camera = mmb.load_camera("Nikon D5100").sensitivities
tungsten, led = (camera * mmb.load_illuminant(name).power for name in ("A", "LED-B3"))
tungsten, led = (phi / phi.sum(axis=1, keepdims=True) for phi in (tungsten, led))
psi = mmb.CIE_1931.sensitivities * mmb.load_illuminant("D65").power
skin, sky = mmb.load_reflectances("ColorChecker").values[1:3]

first = mmb.paramer_set(tungsten, tungsten @ skin, tolerance=0.002)
same = first.intersection(mmb.paramer_set(led, led @ skin, tolerance=0.002))
other = first.intersection(mmb.paramer_set(led, led @ sky, tolerance=0.002))
print(f"the second capture leaves {same.body(psi).volume / first.body(psi).volume:.1%} of the body")
print(f"skin and sky: empty is {other.is_empty}; they meet at a tolerance of {other.least_tolerance():.3f}")
