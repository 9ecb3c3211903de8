"""LibRaw's own rendering through its colour matrix, as the peer for accuracy."""

from pathlib import Path

import numpy as np
import rawpy

from mmbcorrect.arrays import Floats
from mmbcorrect.files.spaces import colour_space


def matrix_xyz(path: Path, gains: Floats) -> Floats:
    """The photo's XYZ, on the scale of ``correct_photo(path).xyz``. The matrix does not clip."""
    with rawpy.imread(str(path)) as raw:
        balanced = raw.postprocess(
            gamma=(1, 1),
            no_auto_bright=True,
            output_bps=16,
            output_color=rawpy.ColorSpace.raw,
            adjust_maximum_thr=0,
            user_wb=[*gains, gains[1]],
        )
        xyz_from_srgb = np.linalg.inv(colour_space("srgb").rgb_from_xyz)
        srgb_from_camera = raw.color_matrix[:, :3].astype(np.float64)
        if not srgb_from_camera.any():
            camera_from_srgb = raw.rgb_xyz_matrix[:3] @ xyz_from_srgb
            srgb_from_camera = np.linalg.inv(camera_from_srgb / camera_from_srgb.sum(axis=1, keepdims=True))
    return np.asarray(balanced / 65535 @ (xyz_from_srgb @ srgb_from_camera).T)
