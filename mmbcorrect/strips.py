"""An image that is worked out a strip at a time, on every core, and need never be whole in memory."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mmbcorrect.arrays import Floats, Pixels
from mmbcorrect.threads import map_on_cores, spans


@dataclass(frozen=True, eq=False)
class Strips:
    """`work` gives the values (pixels, shape[-1]) of each of `spans`, which count pixels in reading order."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    spans: Sequence[slice]
    work: Callable[[slice], Pixels]

    @classmethod
    def of(cls, image: Pixels) -> Self:
        flat = image.reshape(-1, image.shape[-1])
        return cls(image.shape, image.dtype, spans(len(flat), 1 << 18), flat.__getitem__)

    def deliver(self, receive: Callable[[slice, Pixels], None]) -> None:
        """Hand over every strip, in any order and from several threads at once."""
        map_on_cores(lambda span: receive(span, self.work(span)), self.spans)

    def whole(self) -> Pixels:
        image = np.empty(self.shape, self.dtype)
        self.deliver(image.reshape(-1, self.shape[-1]).__setitem__)
        return image


def rows_on_cores(work: Callable[[slice], Floats], count: int, size: int) -> Floats:
    """The rows that `work` gives for each of the `spans`, joined in order."""
    return np.concatenate(map_on_cores(work, spans(count, size)))
