"""What the three searches of ``design`` do before and after the search itself."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from mmbcorrect.cli.evaluation_output import (
    Outputs,
    print_comparison,
    print_json,
    print_line,
    sweeper,
)
from mmbcorrect.cli.messages import say, say_warning
from mmbcorrect.errors import MmbError
from mmbcorrect.evaluation.designs import Design
from mmbcorrect.evaluation.diagnosis import CurveTolerance
from mmbcorrect.evaluation.photons import EXPOSURES
from mmbcorrect.evaluation.ranking import MEASURES
from mmbcorrect.evaluation.search import Goal
from mmbcorrect.evaluation.trials import Study
from mmbcorrect.spectra.formats.writing import write_table
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.illuminants import load_illuminant
from mmbcorrect.spectra.kinds import Camera
from mmbcorrect.spectra.observers import load_observer
from mmbcorrect.spectra.reflectances import load_reflectances
from mmbcorrect.storage import check_outputs
from mmbcorrect.workflows.evaluating import compare_cameras
from mmbcorrect.workflows.evaluation_designs import check_design_path, write_design
from mmbcorrect.workflows.evaluation_inputs import Gathered, cameras_at_hand, one_camera
from mmbcorrect.workflows.evaluation_tables import comparison_document


def goal_of(lights: Sequence[str] | None, observer: str, transmission: float, seed: int) -> Goal:
    return Goal(
        [load_illuminant(light) for light in lights or ["D65"]], load_observer(observer), transmission, seed
    )


def starting_camera(source: str) -> Camera:
    camera, warnings = one_camera(source, for_noise=True)
    for warning in warnings:
        say_warning(warning)
    return camera


def show_progress(done: int, total: int) -> None:
    say(f"searching [{done}/{total}]")


@dataclass(frozen=True)
class DesignOutputs:
    out: Path
    as_json: bool
    report: Path | None
    curve: Path | None = None

    def check(self, inputs: Sequence[str | None], *, overwrite: bool) -> None:
        check_design_path(self.out)
        if self.curve is not None and self.curve.suffix.lower() != ".csv":
            raise MmbError(f"{self.curve}: a filter's curve is written as .csv")
        check_outputs([self.out, self.curve, self.report], inputs=inputs, overwrite=overwrite)

    def tell(self, design: Design, goal: Goal, before: Camera | None) -> None:
        """Write the design, and print its scores beside those of the camera that it started from."""
        cameras = [design.camera] if before is None else [design.camera, before]
        sources = [str(self.out), *(camera.name for camera in cameras[1:])]
        with sweeper(None) as map_with:
            comparison = compare_cameras(
                Gathered(cameras, sources),
                cameras_at_hand(),
                lights=goal.lights,
                observers=[goal.observer],
                study=Study(load_reflectances("ColorChecker"), exposures=EXPOSURES),
                measure=MEASURES["mismatch"],
                map_with=map_with,
            )
            if comparison.errors:
                raise MmbError(comparison.errors[0])
            self._write(design)
            Outputs(self.as_json, report=self.report).write(comparison, CurveTolerance(), map_with)
        if comparison.entries[0].rank > 1:
            say_warning("the design's bodies are larger than the camera's own; try a lower --transmission")
        if self.as_json:
            after, *rest = comparison_document(comparison)
            bands = [asdict(band) for band in design.bands]
            was = rest[0] if rest else None
            print_json({"transmission": design.transmission, "bands": bands, "before": was, "after": after})
            return
        for band in design.bands:
            print_line(f"Band: peak {band.peak:.1f} nm, width {band.width:.1f} nm")
        what = "Each band" if design.bands else "The filter"
        print_line(f"{what} passes at least {design.transmission:.0%} of the light.")
        print_line("")
        print_comparison(comparison)

    def _write(self, design: Design) -> None:
        write_design(self.out, design.camera)
        say(f"wrote {self.out}")
        if self.curve is not None:
            write_table(self.curve, WAVELENGTHS, {"transmittance": design.filters[0]})
            say(f"wrote {self.curve}")
