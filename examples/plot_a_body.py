"""Draw a body in its colour solid. In a notebook, end the cell with `figure`."""

import mmbcorrect as mmb

light = mmb.load_illuminant("D65").power
phi, psi = mmb.load_camera("Nikon D5100").sensitivities * light, mmb.CIE_1931.sensitivities * light

body = mmb.mismatch_body(phi, psi, phi.sum(axis=1) / 2)
figure = mmb.plot_body(body, within=mmb.colour_solid(psi), white=psi.sum(axis=1), lab=True)
figure.write_html("body.html")
print("wrote body.html")
