"""One light for a whole series, so that its colours do not flicker from photo to photo."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import islice
from math import ceil
from pathlib import Path

import numpy as np

from mmbcorrect.errors import MmbError, naming
from mmbcorrect.files.raw import open_raw
from mmbcorrect.notices import notice
from mmbcorrect.workflows.batch.attempt import Failure
from mmbcorrect.workflows.batch.running import Runner
from mmbcorrect.workflows.choosing_camera import ChosenCamera, choose_camera
from mmbcorrect.workflows.choosing_light import ChosenLight, LightRequest, choose_light
from mmbcorrect.workflows.settings import Settings

_MOST_SAMPLES = 24


def with_one_light(settings: Settings, photos: Iterable[Path], total: int, runner: Runner) -> Settings:
    """`settings` with a fixed light: that of the first photo's box, or the median over a spread of photos."""
    request = settings.light
    if request.box is None and (request.named is not None or request.gains is not None):
        return settings
    sample = list(islice(photos, 1) if request.box else islice(photos, 0, None, ceil(total / _MOST_SAMPLES)))
    results = dict(runner.run(partial(_light_of, settings), sample))
    lights = [result for path in sample if not isinstance(result := results[path], Failure)]
    if not lights:
        failure = results[sample[0]]
        assert isinstance(failure, Failure)
        raise MmbError(failure.naming(sample[0]))
    first = lights[0][0]
    alike = [light for chosen, light in lights if chosen.camera.name == first.camera.name]
    # The photo nearest to all the others, so that white and spectrum belong together.
    whites = np.log([light.white / light.white.sum() for light in alike])
    light = alike[int(np.linalg.norm(whites[:, None] - whites, axis=2).sum(axis=1).argmin())]
    notice(f"one light for the series: {light.illuminant.name} ({light.source})")
    # A spectrum alone carries over to other cameras, but only where it gives back this camera's white.
    by_gains = request.named is not None or first.kind == "typical" or len(light.white) > 3
    return replace(
        settings, light=LightRequest(light.illuminant, gains=1 / light.white if by_gains else None)
    )


def _light_of(settings: Settings, path: Path) -> tuple[ChosenCamera, ChosenLight]:
    with naming(path), open_raw(path, white_level=settings.white_level) as raw:
        chosen = choose_camera(raw.metadata, settings.camera)
        return chosen, choose_light(raw, chosen, settings.light)
