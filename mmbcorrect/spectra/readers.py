"""Spectral files, read as one kind of spectra on the file's own grid.

The format is told from the contents. ``file#name`` picks one camera, light, surface or sheet from a file
that holds several, by its name or its number. colour-science's objects may stand in for a file.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from mmbcorrect.errors import MmbError
from mmbcorrect.spectra.formats.colour_objects import ColourSpectra, curves_from_colour
from mmbcorrect.spectra.formats.curves import Curves, about, quoted
from mmbcorrect.spectra.formats.meaning import as_camera, as_light, as_observer, as_reflectances, check_kind
from mmbcorrect.spectra.formats.text import read_bytes
from mmbcorrect.spectra.kinds import Camera, Illuminant, Observer, Reflectances
from mmbcorrect.spectra.names import folded, means_file, suggestion
from mmbcorrect.storage import StrPath

Source: TypeAlias = StrPath | ColourSpectra

_MOST_LISTED = 30


def means_spectra(source: Source) -> bool:
    """Whether `source`, which is no known name, is something for these readers."""
    return not isinstance(source, str) or means_file(source) or means_file(source.partition("#")[0])


def names_a_file(text: str) -> bool:
    """Whether `text` is plainly a file: one that exists, and is given with a folder or an extension."""
    path, _ = file_and_choice(text)
    return ("." in path or os.sep in path) and os.path.isfile(path)  # noqa: PTH113


def file_and_choice(path: StrPath) -> tuple[str, str | None]:
    """Split ``file#name``. A file whose own name has a # in it comes first."""
    text = os.fspath(path)
    if not os.path.lexists(text):
        for index, letter in enumerate(text):
            if letter == "#" and os.path.isfile(text[:index]):  # noqa: PTH113  (Path raises on long names)
                return text[:index], text[index + 1 :]
    return text, None


def read_camera(source: Source) -> Camera:
    """One camera, with its channels as R, G, B wherever they can be recognised."""
    return read_camera_with_notes(source)[0]


def read_camera_with_notes(source: Source) -> tuple[Camera, dict[str, Any]]:
    """One camera, with what its file says of it: our own notes, or its makers and licence."""
    contents = _open(source)
    with about(contents.place):
        curves = contents.one_set("cameras")
        return contents.camera(curves), dict(curves.notes)


def read_cameras(source: Source) -> list[Camera]:
    """Every camera in a file, or the one chosen."""
    return [camera for camera, _ in read_cameras_with_notes(source)]


def read_cameras_with_notes(source: Source) -> list[tuple[Camera, dict[str, Any]]]:
    return _open(source).cameras()


def parse_cameras(content: bytes, name: str) -> list[tuple[Camera, dict[str, Any]]]:
    """`read_cameras_with_notes` for a file called `name` that is not on disk."""
    return _parse(content, name, None).cameras()


def read_observer(source: Source) -> Observer:
    contents = _open(source)
    with about(contents.place):
        curves = contents.one_set("observers")
        return as_observer(curves, contents.name_of(curves))


def read_illuminant(source: Source) -> Illuminant:
    """One light. Readings slightly below zero become zero."""
    return _open(source).lights(only_one=True)[0]


def read_illuminants(source: Source) -> list[Illuminant]:
    """Every light in a file, or the one chosen."""
    return _open(source).lights(only_one=False)


def read_reflectances(source: Source) -> Reflectances:
    """Every surface of a table, as factors, or the one chosen."""
    contents = _open(source)
    with about(contents.place):
        check_kind(contents.sets[0], "reflectance")
        if len(contents.sets) > 1 or contents.choice in (None, contents.sets[0].sheet):
            curves = contents.one_set("tables")
            return as_reflectances(curves, contents.name_of(curves))
        # The scale is judged on the whole table, before one surface is picked.
        surfaces = as_reflectances(contents.sets[0], contents.stem)
        (row,) = contents.chosen(surfaces.labels, "surfaces", only_one=True)
        label = surfaces.labels[row]
        return replace(surfaces, values=surfaces.values[[row]], labels=(label,), name=label)


@dataclass(frozen=True)
class _Contents:
    place: str
    stem: str
    sets: list[Curves]
    choice: str | None = None

    def name_of(self, curves: Curves) -> str:
        return curves.name or (curves.sheet if len(self.sets) > 1 else "") or self.stem

    def chosen(self, names: Sequence[str], plural: str, *, only_one: bool) -> Sequence[int]:
        """The index of the chosen name, or all of them."""
        if self.choice is None and (len(names) == 1 or not only_one):
            return range(len(names))
        matches = [] if self.choice is None else _matches(self.choice, names)
        if len(matches) == 1:
            return matches
        if matches:
            numbers = ", ".join(f"#{index + 1}" for index in matches[:_MOST_LISTED])
            raise MmbError(f"{len(matches)} {plural} are called {quoted(self.choice)}; pick one of {numbers}")
        listed = ", ".join(name[:60] for name in names[:_MOST_LISTED])
        listed += f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        if self.choice is None:
            raise MmbError(
                f"holds {len(names)} {plural}; pick one as FILE#NAME or FILE#NUMBER from: {listed}"
            )
        near = suggestion(self.choice[:100], [name[:100] for name in names[:2000]])
        raise MmbError(f"none of its {plural} is called {quoted(self.choice)}{near or f'; it has {listed}'}")

    def _chosen_sets(self, plural: str, *, only_one: bool) -> list[Curves]:
        names = [curves.sheet or self.name_of(curves) for curves in self.sets]
        return [self.sets[index] for index in self.chosen(names, plural, only_one=only_one)]

    def one_set(self, plural: str) -> Curves:
        return self._chosen_sets(plural, only_one=True)[0]

    def camera(self, curves: Curves) -> Camera:
        return as_camera(curves, self.name_of(curves), f"from {self.place}")

    def cameras(self) -> list[tuple[Camera, dict[str, Any]]]:
        with about(self.place):
            sets = self._chosen_sets("cameras", only_one=False)
            return [(self.camera(curves), dict(curves.notes)) for curves in sets]

    def lights(self, *, only_one: bool) -> list[Illuminant]:
        with about(self.place):
            for curves in self.sets:
                check_kind(curves, "light")
            rows = [(curves, row) for curves in self.sets for row in range(len(curves.values))]
            names = [self._light_name(curves, row) for curves, row in rows]
            if len(rows) == 1 and self.choice in (*self.sets[0].labels, self.sets[0].sheet):
                return [as_light(*rows[0], self.choice or names[0])]
            return [as_light(*rows[at], names[at]) for at in self.chosen(names, "lights", only_one=only_one)]

    def _light_name(self, curves: Curves, row: int) -> str:
        if len(curves.values) == 1:
            return self.name_of(curves)
        return (curves.labels[row] if curves.labels else "") or f"{self.name_of(curves)} {row + 1}"


def _matches(choice: str, names: Sequence[str]) -> list[int]:
    """By the exact name; in any case or spacing; by number; or by one part of "2 | CIE F2 | Model"."""
    key = folded(choice)
    return (
        [index for index, name in enumerate(names) if name == choice]
        or [index for index, name in enumerate(names) if key and folded(name) == key]
        or [index for index in range(len(names)) if str(index + 1) == choice]
        or [index for index, name in enumerate(names) if key and key in map(folded, name.split("|"))]
    )


def _open(source: Source) -> _Contents:
    if isinstance(source, str | os.PathLike):
        path, choice = file_and_choice(source)
        return _parse(read_bytes(path), path, choice)
    curves = curves_from_colour(source)
    return _Contents(curves.name or "colour-science spectra", "unnamed", [curves])


def _parse(content: bytes, path: str, choice: str | None) -> _Contents:
    # Most runs read no spectral file, and need not wait for the parsers.
    from mmbcorrect.spectra.formats.detection import parse_spectra

    with about(path):
        return _Contents(path, Path(path).stem, parse_spectra(content), choice)
