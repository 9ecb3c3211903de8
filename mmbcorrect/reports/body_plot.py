"""A body as a Plotly figure."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from mmbcorrect.arrays import Floats, Integers, finite_floats
from mmbcorrect.errors import MmbError
from mmbcorrect.files.spaces import SPACES
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.directions import icosphere
from mmbcorrect.geometry.polytope import checked_points
from mmbcorrect.geometry.qhull import hull_of_points, round_coordinates
from mmbcorrect.spectra.colorimetry import D65_XYZ, bradford
from mmbcorrect.spectra.differences import lab_from_xyz

MOST_VERTICES = 12_000
"""Beyond this a body is drawn from a sample of its vertices, which looks the same and turns smoothly."""

_BODY_COLOUR = "#ea580c"
_SOLID_COLOUR = "#8b95a1"


@dataclass(frozen=True, eq=False)
class _Space:
    white: Floats | None
    lab: bool

    def place(self, colours: Floats) -> dict[str, Floats]:
        """Plotly's coordinates. CIELAB stands with lightness upright."""
        if self.lab and self.white is not None:
            colours = lab_from_xyz(colours, self.white)[:, [1, 2, 0]]
        if colours.shape[1] == 1:
            colours = np.column_stack([colours, np.zeros(len(colours))])
        return dict(zip("xyz", colours.T, strict=False))


def plot_body(
    body: Body,
    *,
    within: Body | None = None,
    white: ArrayLike | None = None,
    lab: bool = False,
    marks: dict[str, ArrayLike] | None = None,
    labels: Sequence[str] | None = None,
) -> Any:
    """A Plotly figure of `body` and its centroid, which a notebook shows and lets you turn.

    `within` is drawn around it, faintly: usually its `colour_solid`. `white` says that the outputs are XYZ,
    and gives white's on their scale; the solid then takes its own colours, and `lab` draws in CIELAB.
    `marks` are further named points, and `labels` name the outputs.
    """
    size = len(body.centroid)
    space = _Space(_checked_white(white, size, lab), lab)
    if within is not None and len(within.centroid) != size:
        raise MmbError(f"within must have the body's {size} outputs, not {len(within.centroid)}")
    if labels is None or lab:
        labels = (
            ("a*", "b*", "L*")
            if lab
            else "XYZ"
            if white is not None
            else [f"output {n}" for n in "123"[:size]]
        )
    if len(labels) != size:
        raise MmbError(f"labels must name the body's {size} outputs, not {len(labels)}")

    traces = [] if within is None else [_shape(within, "colour solid", space, faint=True)]
    traces.append(_shape(body, "body", space, faint=False))
    for number, (name, point) in enumerate({"centroid": body.centroid, **(marks or {})}.items()):
        place = space.place(checked_points(point, name, size).reshape(-1, size))
        marker = {"size": 4 if size == 3 else 9, "color": "#1d4ed8" if number else "black"}
        traces.append(
            (go.Scatter3d if size == 3 else go.Scatter)(**place, name=name, mode="markers", marker=marker)
        )
    return go.Figure(traces, _layout(labels, to_scale=white is not None))


def _checked_white(white: ArrayLike | None, size: int, lab: bool) -> Floats | None:
    if white is None:
        if lab:
            raise MmbError("CIELAB needs white, the XYZ of a perfect reflector")
        return None
    xyz = finite_floats(white, "white")
    if size != 3 or xyz.shape != (3,) or xyz.min() <= 0:
        raise MmbError("white must be an XYZ above zero, for a body of three outputs")
    return xyz


def _layout(labels: Sequence[str], *, to_scale: bool) -> dict[str, Any]:
    axes = {f"{axis}axis": {"title": {"text": label}} for axis, label in zip("xyz", labels, strict=False)}
    layout = {
        "template": "plotly_white",
        "height": 520 if len(labels) > 1 else 220,
        "margin": {"l": 10, "r": 10, "t": 40, "b": 10},
        "legend": {"orientation": "h", "y": 0 if len(labels) == 3 else -0.2},
    }
    if len(labels) < 3:
        return layout | {"yaxis": {"visible": False}} | axes
    camera = {"eye": {"x": 1.3, "y": -2.1, "z": 0.7}, "center": {"z": -0.15}}
    return layout | {"scene": axes | {"aspectmode": "data" if to_scale else "cube", "camera": camera}}


def _shape(body: Body, name: str, space: _Space, *, faint: bool) -> Any:
    colour, size = _SOLID_COLOUR if faint else _BODY_COLOUR, len(body.centroid)
    if size == 3 and body.dimension >= 2:
        vertices, faces = _mesh(body, curved=space.lab)
        tints = None
        if faint and space.white is not None:
            tints = [f"#{r:02x}{g:02x}{b:02x}" for r, g, b in screen_colours(vertices, space.white)]
        place = {axis: values.astype(np.float32) for axis, values in space.place(vertices).items()}
        # Shading by height shows the shape from any side, which Plotly's one lamp does not.
        shading = {"intensity": place["z"], "colorscale": ["#7c2d12", "#fdba74"], "showscale": False}
        return go.Mesh3d(
            **place,
            **({} if faint else shading),
            **dict(zip("ijk", faces.T.astype(np.int32), strict=True)),
            name=name,
            color=colour,
            vertexcolor=tints,
            opacity=0.22 if faint else 0.75,
            hoverinfo="skip" if faint else "all",
            lighting={"ambient": 1.0, "diffuse": 0.0, "specular": 0.0},
            showlegend=True,
        )
    outline = np.vstack([body.vertices, body.vertices[:1]])
    if body.dimension == 1:
        outline = np.linspace(outline[0], outline[1], 32)
    style = {"name": name, "mode": "lines" if body.dimension else "markers", "marker": {"color": colour}}
    line = {"color": colour, "width": 1 if body.dimension == 2 else 3 if faint else 8}
    if size == 3:
        return go.Scatter3d(**space.place(outline), **style, line=line)
    return go.Scatter(
        **space.place(outline), **style, line=line, fill="toself" if body.dimension == 2 else None
    )


def _mesh(body: Body, *, curved: bool) -> tuple[Floats, Integers]:
    vertices, faces = body.vertices, body.faces
    if len(vertices) > MOST_VERTICES:
        scale = np.abs(vertices).max(axis=0)
        local = round_coordinates(vertices, scale)[0]
        furthest = np.unique([(local @ direction).argmax() for direction in icosphere(2562, local.shape[1])])
        hull, _ = hull_of_points(vertices[furthest], scale)
        vertices, faces = hull.points, hull.triangles.astype(np.int64)
    # Flat faces bend in CIELAB, so large ones are cut up first.
    while curved and len(faces) < 4000:
        edges, numbers = np.unique(
            np.sort(faces[:, [[0, 1], [1, 2], [2, 0]]]).reshape(-1, 2), False, True, axis=0
        )
        (a, b, c), (ab, bc, ca) = faces.T, numbers.reshape(-1, 3).T + len(vertices)
        vertices = np.vstack([vertices, vertices[edges].mean(axis=1)])
        faces = np.hstack([[a, ab, ca], [ab, b, bc], [ca, bc, c], [ab, bc, ca]]).T
    return vertices, faces


def screen_colours(xyz: Floats, white: Floats) -> Integers:
    """8-bit sRGB for colours (..., 3) seen against `white`, clipped to the gamut."""
    srgb = SPACES["srgb"]
    linear = xyz @ (srgb.rgb_from_xyz @ bradford(white, D65_XYZ)).T
    return np.asarray(np.rint(255 * srgb.encode(linear)), dtype=np.int64)
