"""The figures of a sensor's or a lamp's report."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mmbcorrect.arrays import Floats
from mmbcorrect.evaluation.diagnosis import BAND_STARTS, BAND_WIDTH, Pair, best_fit
from mmbcorrect.evaluation.trials import Trial
from mmbcorrect.files.spaces import SPACES
from mmbcorrect.geometry.directions import random_directions
from mmbcorrect.geometry.qhull import hull_of_points
from mmbcorrect.reports.page import Plot
from mmbcorrect.spectra.colorimetry import D65_XYZ, bradford
from mmbcorrect.spectra.differences import lab_from_xyz
from mmbcorrect.spectra.grid import WAVELENGTHS
from mmbcorrect.spectra.reflectances import load_reflectances
from mmbcorrect.workflows.evaluation_details import Detail

# Okabe and Ito's colours, which most colour-blind readers tell apart.
_PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_RED_GREEN_BLUE = ("#d62728", "#2ca02c", "#1f5fd6")
_NANOMETRES = "Wavelength (nm)"
_LEAST_CHROMA, _HUE_STEP = 8, 15
_LONGEST_LABEL = 48


def srgb_of(xyz: Floats, white: Floats) -> tuple[int, int, int]:
    srgb = SPACES["srgb"]
    red, green, blue = np.rint(255 * srgb.encode(srgb.rgb_from_xyz @ bradford(white, D65_XYZ) @ xyz))
    return int(red), int(green), int(blue)


def curves_plot(trial: Trial) -> Plot:
    camera = trial.camera
    colours: tuple[str, ...] = _RED_GREEN_BLUE if camera.channels[:3] == ("R", "G", "B") else ()
    colours += _PALETTE[3:] + _PALETTE * 3
    rows = zip(camera.channels, camera.sensitivities, colours, strict=False)
    lines = [_line(WAVELENGTHS, curve, channel, colour) for channel, curve, colour in rows]
    return _plot(lines, "Sensitivities", _NANOMETRES, "Sensitivity")


def fit_plot(trial: Trial) -> Plot:
    wanted = trial.observer.sensitivities
    lines = []
    for name, curve, fit, colour in zip(
        "xyz", wanted, best_fit(trial.camera.sensitivities, wanted), _RED_GREEN_BLUE, strict=True
    ):
        lines += [
            _line(WAVELENGTHS, curve, f"{name}, observer", colour, dash="dot"),
            _line(WAVELENGTHS, fit, f"{name}, best fit", colour),
        ]
    return _plot(lines, "The best fit to the observer", _NANOMETRES, "Colour-matching function")


def lamp_plot(trial: Trial) -> Plot:
    luminous = trial.observer.sensitivities[1]
    lines = [
        _line(WAVELENGTHS, light.power * luminous.sum() / (light.power @ luminous), light.name, colour)
        for light, colour in zip((trial.light, trial.observers_light), _PALETTE, strict=False)
    ]
    return _plot(lines, "Spectra, at equal luminance", _NANOMETRES, "Relative power")


def chart_bodies_plot(detail: Detail) -> Plot:
    chart, psi = load_reflectances("ColorChecker"), detail.trial.psi
    white, truths = psi.sum(axis=1), chart.values @ psi.T
    angles = np.linspace(0, 2 * np.pi, 91)
    traces = []
    # The greys would lie on top of each other, so the middle one stands for them all.
    shown = [*range(18), 21]
    for index in shown:
        points = lab_from_xyz(detail.chart_corners[index], white)[:, 1:]
        outline = points[np.argmax(points @ [np.cos(angles), np.sin(angles)], axis=0)]
        colour = "{}, {}, {}".format(*srgb_of(truths[index], white))
        traces.append(_line(outline[:, 0], outline[:, 1], chart.labels[index], f"rgb({colour})", width=1))
        traces[-1].update(fill="toself", fillcolor=f"rgba({colour}, 0.4)")
    _, a, b = lab_from_xyz(truths[shown], white).T
    traces.append(
        go.Scatter(
            x=a.tolist(), y=b.tolist(), mode="markers", marker={"color": "black", "size": 4}, name="true"
        )
    )
    plot = _plot(traces, "The ColorChecker's bodies in CIELAB, from above", "a*", "b*")
    plot.figure.update_layout(showlegend=False, yaxis={"scaleanchor": "x"}, height=460)
    return plot


def grey_bodies_plot(details: Sequence[Detail]) -> Plot:
    directions = random_directions(600, 3, np.random.default_rng(0))
    traces = []
    for detail, colour in zip(details, _PALETTE, strict=False):
        labs = lab_from_xyz(detail.grey_corners, detail.trial.psi.sum(axis=1))[:, [1, 2, 0]]
        # Some hundreds of the corners, spread evenly over the body whatever its shape, draw as well as all.
        rounded = np.linalg.svd(labs - labs.mean(axis=0), full_matrices=False)[0]
        chosen = np.unique(np.argmax(rounded @ directions[:, : rounded.shape[1]].T, axis=0))
        hull, _ = hull_of_points(labs[chosen], np.full(3, 100.0))
        places = dict(zip("xyz", hull.points.T.round(3).tolist(), strict=True))
        name = _label(detail.trial.name)
        if hull.dimension == 3:
            faces = dict(zip("ijk", hull.triangles.T.tolist(), strict=True))
            traces.append(
                go.Mesh3d(**places, **faces, color=colour, opacity=0.35, name=name, showlegend=True)
            )
        else:
            traces.append(
                go.Scatter3d(**places, marker={"color": colour, "size": 3}, name=name, showlegend=True)
            )
    plot = _plot(traces, "The bodies of a 50% grey in CIELAB (drag to turn)", "", "")
    scene = {
        f"{axis}axis": {"title": name, "nticks": 5}
        for axis, name in zip("xyz", ("a*", "b*", "L*"), strict=True)
    }
    view = {"eye": {"x": 0.9, "y": -2.1, "z": 1.2}, "center": {"z": -0.3}}
    plot.figure.update_layout(scene={**scene, "aspectmode": "data", "camera": view})
    return plot


def hue_plots(details: Sequence[Detail]) -> list[Plot]:
    trial = details[0].trial
    _, a, b = lab_from_xyz(trial.study.reflectances @ trial.psi.T, trial.psi.sum(axis=1)).T
    coloured = np.hypot(a, b) >= _LEAST_CHROMA
    bins = (np.degrees(np.arctan2(b, a)) // _HUE_STEP % (360 // _HUE_STEP))[coloured]
    plots = []
    for title, errors in (
        ("Expected", [detail.evaluation.expected_errors for detail in details]),
        ("Worst-case", [detail.evaluation.worst_errors for detail in details]),
    ):
        hues = np.unique(bins)
        means = [[each[coloured][bins == hue].mean() for hue in hues] for each in errors if each is not None]
        if means and len(hues):
            lines = _line_each(details, (hues + 0.5) * _HUE_STEP, means)
            plots.append(_plot(lines, f"{title} error by hue", "CIELAB hue angle", "Mean ΔE00"))
            names = ["0° pink", "90° yellow", "180° green", "270° blue", "360° pink"]
            plots[-1].figure.update_xaxes(range=[0, 360], tickvals=[0, 90, 180, 270, 360], ticktext=names)
            plots[-1].figure.update_yaxes(rangemode="tozero")
    return plots


def exposure_plots(details: Sequence[Detail]) -> list[Plot]:
    photons = np.array([scores.photons for scores in details[0].noise])
    plots = []
    for title, field in (("Expected ΔE00", "expected_error"), ("Mismatch index", "mismatch_index")):
        values = [[getattr(scores, field) for scores in detail.noise] for detail in details]
        lines = _line_each(details, photons, values)
        for detail, colour in zip(details, _PALETTE, strict=False):
            floor = getattr(detail.evaluation, field)
            if floor > 1e-3 * np.min(values):
                lines.append(
                    _line(photons[[0, -1]], [floor, floor], "without noise", colour, dash="dot", width=1)
                )
                lines[-1].update(showlegend=False)
        plots.append(_plot(lines, f"{title} against exposure", "Photons from white to a pixel", title))
        plots[-1].figure.update_xaxes(type="log", dtick=1, exponentformat="power")
        plots[-1].figure.update_yaxes(
            type="log", dtick="D2", minorloglabels="complete", exponentformat="none"
        )
    return plots


def bands_plot(details: Sequence[Detail]) -> Plot:
    centres = np.array(BAND_STARTS) + BAND_WIDTH / 2
    lines = _line_each(details, centres, [detail.diagnosis.band_indices for detail in details])
    plot = _plot(
        lines,
        f"Which wavelengths matter: with {BAND_WIDTH} nm zeroed",
        "Middle of the band (nm)",
        "Mismatch index",
    )
    plot.figure.update_yaxes(rangemode="tozero", exponentformat="none")
    return plot


def pair_plot(pair: Pair, title: str, names: tuple[str, str]) -> Plot:
    rows = zip(pair.reflectances, names, _PALETTE, strict=False)
    lines = [_line(WAVELENGTHS, curve, name, colour, width=1.5) for curve, name, colour in rows]
    if np.allclose(pair.reflectances.sum(axis=0), 1):
        # Opposite square waves cross at every edge, and only their areas tell them apart.
        for line in lines:
            line.update(fill="tozeroy", line={"width": 0.5})
    plot = _plot(lines, title, _NANOMETRES, "Reflectance")
    plot.figure.update_yaxes(rangemode="tozero")
    return plot


def _line_each(details: Sequence[Detail], x: Floats, rows: Sequence[Any]) -> list[Any]:
    return [
        _line(x, row, detail.trial.name, colour).update(mode="lines+markers", marker={"size": 5})
        for detail, row, colour in zip(details, rows, _PALETTE, strict=False)
    ]


def _line(x: Any, y: Any, name: str, colour: str, **style: Any) -> Any:
    x, y = np.asarray(x).tolist(), np.asarray(y).tolist()
    return go.Scatter(x=x, y=y, name=_label(name), mode="lines", line={"color": colour, **style})


def _label(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[:30]}…{name[-16:]}"


def _plot(traces: Sequence[Any], title: str, x: str, y: str) -> Plot:
    axis = {"gridcolor": "#e8ebee", "zerolinecolor": "#c5cbd1", "automargin": True}
    layout = {
        "template": "none",
        "title": {"text": title, "font": {"size": 15}},
        "xaxis": {"title": x, **axis},
        "yaxis": {"title": y, **axis},
        "height": 380 + 16 * min(len(traces), 6),
        "margin": {"l": 60, "r": 30, "t": 45, "b": 50},
        "showlegend": True,
        "legend": {"orientation": "h", "yref": "container", "yanchor": "bottom", "y": 0},
    }
    return Plot(go.Figure(list(traces), layout), narrow=True)
