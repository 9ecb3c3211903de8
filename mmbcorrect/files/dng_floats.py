"""The values of a floating-point DNG.

LibRaw cuts these to 14 bits, on a scale that depends on the brightest pixel, so they are read again here.
"""

import zlib

import numpy as np

from mmbcorrect.arrays import Pixels
from mmbcorrect.files.tiff import Directory, Tag

_FLOAT_FORMAT = 3
_DEFLATE = (8, 32946)
# How many pixels back each floating-point predictor looks.
_PREDICTOR_REACH = {3: 1, 34894: 2, 34895: 4}


def holds_floats(raw: Directory) -> bool:
    return raw.integer(Tag.SAMPLE_FORMAT) == _FLOAT_FORMAT


def read_floats(raw: Directory) -> Pixels:
    """The image (height, width, planes) as finite float32. Damaged data raises ValueError."""
    height, width = raw.integer(Tag.HEIGHT), raw.integer(Tag.WIDTH)
    planes = raw.integer(Tag.SAMPLES_PER_PIXEL, 1)
    tile_width = raw.integer(Tag.TILE_WIDTH) or width
    tile_height = raw.integer(Tag.TILE_HEIGHT) or raw.integer(Tag.ROWS_PER_STRIP) or height
    corners = [(top, left) for top in range(0, height, tile_height) for left in range(0, width, tile_width)]
    image = np.empty((height, width, planes), np.float32)
    for (top, left), (start, end) in zip(corners, raw.pixel_extents(), strict=True):
        target = image[top : top + tile_height, left : left + tile_width]
        tile = _decoded_tile(raw, raw.contents[start:end], len(target), tile_width, planes)
        largest = float(np.finfo(np.float32).max) / 1e12
        target[:] = np.clip(np.nan_to_num(tile[:, : target.shape[1]]), -largest, largest)
    return image


def _decoded_tile(raw: Directory, stored: bytes, rows: int, columns: int, planes: int) -> Pixels:
    size = raw.integer(Tag.BITS_PER_SAMPLE) // 8
    count = rows * columns * planes * size
    if size not in (2, 3, 4):
        raise ValueError("floats must have 16, 24 or 32 bits")
    if raw.integer(Tag.COMPRESSION) in _DEFLATE:
        try:
            stored = zlib.decompressobj().decompress(stored, count)
        except zlib.error as error:
            raise ValueError(str(error)) from error
    octets: Pixels = np.frombuffer(stored, np.uint8, count)
    if reach := _PREDICTOR_REACH.get(raw.integer(Tag.PREDICTOR)):
        # A row holds differences of bytes: every value's most significant byte first, then the next.
        sums = np.cumsum(octets.reshape(rows, -1, planes * reach), axis=1, dtype=np.uint8)
        octets = sums.reshape(rows, size, -1).swapaxes(1, 2)
    elif raw.byte_order == "<":
        octets = octets.reshape(-1, size)[:, ::-1]
    return _floats(np.ascontiguousarray(octets).reshape(-1, size)).reshape(rows, columns, planes)


def _floats(big_endian: Pixels) -> Pixels:
    if big_endian.shape[1] != 3:
        return big_endian.view(f">f{big_endian.shape[1]}").astype(np.float32)
    # 24 bits: a sign, 7 of exponent with a bias of 63, and 16 of fraction.
    first, high, low = big_endian.astype(np.int32).T
    exponent = first & 127
    magnitude = np.ldexp((exponent > 0) + (high * 256 + low) / 65536, np.maximum(exponent, 1) - 63)
    return np.asarray(np.where(first > 127, -magnitude, magnitude), np.float32)
