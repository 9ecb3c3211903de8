"""The HTML page of the `body` command."""

import numpy as np
import plotly.graph_objects as go

from mmbcorrect.arrays import Floats
from mmbcorrect.geometry.solid import colour_solid
from mmbcorrect.reports.body_files import facts
from mmbcorrect.reports.body_plot import plot_body, screen_colours
from mmbcorrect.reports.page import Block, Plot, Section, Swatch, Table, page_bytes
from mmbcorrect.spectra.differences import delta_e, lab_from_xyz
from mmbcorrect.workflows.body_study import BodyStudy, View

_OPPONENTS = (("lightest", "darkest"), ("reddest", "greenest"), ("yellowest", "bluest"))
_OPPONENT_COLOURS = ("#9ca3af", "#111827", "#dc2626", "#16a34a", "#ca8a04", "#2563eb")


def report_bytes(study: BodyStudy) -> bytes:
    names, spectra = _extremes(study)
    meaning = (
        f"Many surfaces give this response to {study.source.title}. The body is every colour that they "
        f"can have for {study.target.title}. Drag to turn it, scroll to zoom, and click a name to hide it."
    )
    extremes: list[Block] = [
        "Surfaces that give the response and lie furthest apart. Click a name to show its spectrum.",
        _extremes_table(study, names, spectra),
        _spectra_plot(study, names, spectra),
    ]
    return page_bytes(
        f"Metamer mismatch body of {study.colour.name}",
        [
            Section("", [Table((), facts(study))]),
            Section("The body in its colour solid", [meaning, *_body_plots(study)]),
            Section("Extreme reflectances", extremes),
            Section("Sensitivity times light", [_view_plot(study.source), _view_plot(study.target)]),
        ],
    )


def _body_plots(study: BodyStudy) -> list[Plot]:
    target = study.target
    solid = colour_solid(target.matrix, upper=study.upper)
    spaces = {"XYZ": False, "CIELAB": True} if _has_colour(target) else {target.sensor: False}
    plots = []
    for title, lab in spaces.items():
        figure = plot_body(
            study.body,
            within=solid,
            white=target.white if _has_colour(target) else None,
            lab=lab,
            marks={} if study.actual is None else {"this surface": study.actual},
            labels=target.channels,
        )
        plots.append(Plot(figure.update_layout(title=title), narrow=True))
    return plots


def _has_colour(view: View) -> bool:
    return view.is_observer and bool(view.white.min() > 0)


def _extremes(study: BodyStudy) -> tuple[list[str], Floats]:
    body, target = study.body, study.target
    if _has_colour(target):
        names = [name for pair in _OPPONENTS for name in pair]
        # Each extreme is the furthest along the slope of L*, a* or b* at the centroid.
        nudged = body.centroid + 1e-6 * np.diag(target.white)
        slopes = (
            lab_from_xyz(nudged, target.white) - lab_from_xyz(body.centroid, target.white)
        ).T / target.white
    else:
        names = [f"{end} {channel}" for channel in target.channels for end in ("most", "least")]
        slopes = np.eye(len(target.channels))
    return names, body.extreme_reflectances(np.stack([slopes, -slopes], axis=1).reshape(len(names), -1))


def _extremes_table(study: BodyStudy, names: list[str], spectra: Floats) -> Table:
    target, centroid = study.target, study.body.centroid
    colours = dict(zip(names, spectra @ target.matrix.T, strict=True)) | {"centroid": centroid}
    if study.actual is not None:
        colours["this surface"] = study.actual
    if not _has_colour(target):
        rows = [[name, *(f"{value:.4f}" for value in colour)] for name, colour in colours.items()]
        return Table(["", *target.channels], rows)
    return Table(
        ["", "L*", "a*", "b*", "ΔE00 from the centroid"],
        [
            [
                Swatch(tuple(screen_colours(colour, target.white)), name),
                *(f"{value:z.1f}" for value in lab_from_xyz(colour, target.white)),
                f"{float(delta_e(colour, centroid, target.white)):.1f}",
            ]
            for name, colour in colours.items()
        ],
    )


def _spectra_plot(study: BodyStudy, names: list[str], spectra: Floats) -> Plot:
    figure, grid = _spectral_figure("reflectance"), study.source.wavelengths
    # Square waves hide one another, so only one opposite pair is shown at first.
    shown = (2, 3) if len(names) > 2 else (0, 1)
    for index, (name, spectrum) in enumerate(zip(names, spectra, strict=True)):
        line = {"shape": "hvh", "color": _OPPONENT_COLOURS[index], "width": 1.5}
        visible = True if index in shown else "legendonly"
        figure.add_scatter(x=grid, y=spectrum, name=name, mode="lines", line=line, visible=visible)
    if study.colour.reflectance is not None:
        line = {"color": "black", "width": 3}
        figure.add_scatter(x=grid, y=study.colour.reflectance, name="this surface", mode="lines", line=line)
    return Plot(figure)


def _view_plot(view: View) -> Plot:
    figure = _spectral_figure("share of white, a band").update_layout(title=view.title, showlegend=True)
    for index, (name, curve) in enumerate(zip(view.channels, view.matrix, strict=True)):
        colour = ("#dc2626", "#16a34a", "#2563eb")[index] if len(view.channels) == 3 else None
        figure.add_scatter(x=view.wavelengths, y=curve, name=name, mode="lines", line={"color": colour})
    return Plot(figure, narrow=True)


def _spectral_figure(quantity: str) -> go.Figure:
    return go.Figure(
        layout={
            "template": "plotly_white",
            "height": 340,
            "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
            "xaxis": {"title": {"text": "wavelength, nm"}},
            "yaxis": {"title": {"text": quantity}},
        }
    )
