"""Other programs, applying our profiles. Each gives XYZ relative to D65 for balanced camera values (n, 3)."""

import os
import subprocess
from pathlib import Path

import numpy as np
import PyOpenColorIO
import tifffile

from mmbcorrect.arrays import Floats
from mmbcorrect.files.icc import PCS_WHITE
from mmbcorrect.files.spaces import SPACES
from mmbcorrect.spectra.colorimetry import D65_XYZ, bradford
from mmbcorrect.spectra.colour_science import import_colour
from sample_images.dng import mosaic, write_dng

_PATCH = 32
# Leaves room for every channel once it is balanced.
_EXPOSURE = 0.5
_SETTINGS = """
[White Balance]
Enabled=true
Setting=Camera

[Color Management]
InputProfile=file:{profile}
ApplyHueSatMap=true
DCPIlluminant=0
WorkingProfile=ProPhoto
OutputProfile=file:{output}
OutputBPC=false
"""
_COLOUR_SCIENCE_NAMES = {
    "srgb": "sRGB",
    "display-p3": "Display P3",
    "adobe-rgb": "Adobe RGB (1998)",
    "prophoto": "ProPhoto RGB",
    "rec2020": "ITU-R BT.2020",
    "aces": "ACES2065-1",
}


def rawtherapee(profile: Path, rgb: Floats, white: Floats, camera_from_xyz: Floats) -> Floats:
    """Renders a DNG of patches, beside `profile`, under a light to which the camera responds with `white`."""
    folder, white = profile.parent, white / white.max()
    patches = np.kron(_EXPOSURE * (rgb * white)[None], np.ones((4 * _PATCH, _PATCH, 1)))
    write_dng(folder / "in.dng", mosaic(patches), camera_from_xyz={"D65": camera_from_xyz}, white=white)
    (folder / "linear.icc").write_bytes(SPACES["prophoto"].icc_profile(linear=True))
    (folder / "settings.pp3").write_text(_SETTINGS.format(profile=profile, output=folder / "linear.icc"))
    subprocess.run(
        ["rawtherapee-cli", "-q", "-Y", "-o", "out.tif", "-p", "settings.pp3", "-t", "-b32", "-c", "in.dng"],
        cwd=folder,
        env=os.environ | {"RT_SETTINGS": str(folder), "RT_CACHE": str(folder), "OMP_NUM_THREADS": "1"},
        capture_output=True,
        check=True,
    )
    picture = tifffile.imread(folder / "out.tif")
    border = (patches.shape[1] - picture.shape[1]) // 2
    linear = picture[len(picture) // 2, _PATCH // 2 - border :: _PATCH].astype(np.float64)
    return np.asarray(linear @ np.linalg.inv(SPACES["prophoto"].rgb_from_xyz).T / _EXPOSURE)


def little_cms(profile: Path, rgb: Floats, *, intent: int = 0, to: Path | None = None) -> Floats:
    """Straight to XYZ, or by way of `to`, which must hold a linear ProPhoto profile."""
    done = subprocess.run(
        ["transicc", "-n", f"-t{intent}", f"-i{profile}", f"-o{to or '*XYZ'}"],
        input="".join(f"{red} {green} {blue}\n" for red, green, blue in (255 * rgb).tolist()),
        capture_output=True,
        text=True,
        check=True,
    )
    values = np.loadtxt(done.stdout.splitlines(), ndmin=2)
    if to:
        return np.asarray(values / 255 @ np.linalg.inv(SPACES["prophoto"].rgb_from_xyz).T)
    return np.asarray(values / 100 @ bradford(PCS_WHITE, D65_XYZ).T)


def open_color_io(cube: Path, rgb: Floats, space: str, *, interpolation: str = "TETRAHEDRAL") -> Floats:
    """The cube's output is decoded by colour-science."""
    PyOpenColorIO.ClearAllCaches()
    method = getattr(PyOpenColorIO, f"INTERP_{interpolation}")
    transform = PyOpenColorIO.FileTransform(str(cube), interpolation=method)
    values = np.array(rgb, np.float32, order="C")
    PyOpenColorIO.Config.CreateRaw().getProcessor(transform).getDefaultCPUProcessor().applyRGB(values)
    if space == "xyz":
        return values.astype(np.float64)
    colour = import_colour()
    decoded = colour.RGB_to_XYZ(values, _COLOUR_SCIENCE_NAMES[space], [0.3127, 0.3290], "Bradford", True)
    return np.asarray(decoded)
