"""A body as lines of text, as JSON, as a mesh and as a table of spectra."""

import io
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mmbcorrect.arrays import Floats
from mmbcorrect.errors import MmbError
from mmbcorrect.geometry.body import Body
from mmbcorrect.geometry.memory import check_memory
from mmbcorrect.workflows.body_study import BodyStudy, View

MESH_SUFFIXES = (".ply", ".obj")
SHAPES = ("a point", "a segment", "a polygon", "a solid")


def facts(study: BodyStudy) -> list[tuple[str, str]]:
    body, grid, extent = study.body, study.source.wavelengths, study.extent
    count = len(body.vertices)
    rows = [
        ("colour", study.colour.name),
        ("from", f"{study.source.title}: {_values(study.source, study.colour.response)}"),
        ("to", study.target.title),
        (
            "reflectances",
            f"0 to {study.upper:g}, at {len(grid)} wavelengths from {grid[0]:g} to {grid[-1]:g} nm",
        ),
    ]
    if study.delta_e_tolerance is not None:
        rows.append(("tolerance", f"{study.delta_e_tolerance:g} ΔE00"))
    elif any(study.tolerance):
        rows.append(("tolerance", ", ".join(f"{value:g}" for value in study.tolerance)))
    rows += [
        ("body", f"{SHAPES[body.dimension]}{f' of {count:,} vertices' * (count > 2)} ({body.method})"),
        (("length", "area", "volume")[len(body.centroid) - 1], f"{body.volume:.5g}"),
        ("mismatch index", f"{body.mismatch_index:.5g}"),
        ("centroid", _values(study.target, body.centroid)),
    ]
    if extent:
        rows.append(
            ("extent", f"{extent.across:.2f} ΔE00 across, {extent.from_centroid:.2f} from the centroid")
        )
    if study.actual is not None:
        error = f" ({extent.centroid_error:.2f} ΔE00 from the centroid)" if extent else ""
        rows.append(("this surface", _values(study.target, study.actual) + error))
    return rows


def _values(view: View, values: Floats) -> str:
    return ", ".join(f"{name} {value:.4f}" for name, value in zip(view.channels, values, strict=True))


def summary(study: BodyStudy) -> dict[str, Any]:
    body = study.body
    return {
        "format": "mmbcorrect-body",
        "version": 1,
        "from": _view(study.source),
        "to": _view(study.target),
        "colour": study.colour.name,
        "response": study.colour.response.tolist(),
        "tolerance": np.broadcast_to(study.tolerance, len(study.source.channels)).tolist(),
        "delta_e_tolerance": study.delta_e_tolerance,
        "upper": study.upper,
        "wavelengths": study.source.wavelengths.tolist(),
        "method": body.method,
        "dimension": body.dimension,
        "vertex_count": len(body.vertices),
        "volume": body.volume,
        "mismatch_index": body.mismatch_index,
        "centroid": body.centroid.tolist(),
        "actual": None if study.actual is None else study.actual.tolist(),
        "delta_e00": study.extent and asdict(study.extent),
    }


def _view(view: View) -> dict[str, Any]:
    return {
        "sensor": view.sensor,
        "illuminant": view.light,
        "channels": list(view.channels),
        "white": view.white.tolist(),
    }


def json_bytes(study: BodyStudy) -> bytes:
    shape = {"vertices": study.body.vertices.tolist(), "faces": study.body.faces.tolist()}
    return json.dumps(summary(study) | shape).encode() + b"\n"


def mesh_bytes(body: Body, path: Path) -> bytes:
    """ASCII PLY or OBJ, as `path` ends."""
    vertices, faces = body.vertices, body.faces
    if vertices.shape[1] != 3:
        raise MmbError(f"{path}: a mesh needs 3 channels, and this body has {vertices.shape[1]}")
    stream = io.BytesIO()
    if path.suffix.lower() == ".obj":
        np.savetxt(stream, vertices, fmt="v %.17g %.17g %.17g")
        np.savetxt(stream, faces + 1, fmt="f %d %d %d")
        return stream.getvalue()
    header = [
        *("ply", "format ascii 1.0", f"element vertex {len(vertices)}"),
        *(f"property double {axis}" for axis in "xyz"),
        *(f"element face {len(faces)}", "property list uchar int vertex_indices", "end_header\n"),
    ]
    stream.write("\n".join(header).encode())
    np.savetxt(stream, vertices, fmt="%.17g")
    np.savetxt(stream, faces, fmt="3 %d %d %d")
    return stream.getvalue()


def spectra_columns(study: BodyStudy) -> dict[str, Floats]:
    """The reflectance of each vertex, in the order of the mesh and the JSON."""
    count = len(study.body.vertices)
    check_memory(
        64.0 * count * len(study.source.wavelengths),
        f"a table of {count:,} spectra",
        "use a larger --step, or --method linear-program",
    )
    return {f"vertex {index + 1}": spectrum for index, spectrum in enumerate(study.body.reflectances)}
