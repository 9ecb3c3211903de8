import subprocess
import sys

import numpy as np
import pytest

from mmbcorrect import MmbError, load_camera, load_illuminant, load_observer, load_reflectances
from mmbcorrect.spectra.colour_science import import_colour
from mmbcorrect.spectra.readers import read_cameras, read_illuminant, read_illuminants
from tests.spectral_files import CURVES, GRID, camspec, table, text_of, workbook


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("choice", ["Acme #2", "acme 2", "2"])
def test_a_camera_is_picked_by_name_or_number(choice, tmp_path):
    (tmp_path / "a#b.txt").write_text(camspec("Acme #1", "Acme #2"))
    camera = load_camera(f"a#b.txt#{choice}", wavelengths=GRID)
    assert camera.name == "Acme #2"
    np.testing.assert_array_equal(camera.sensitivities, CURVES / 2)


def test_a_file_of_several_lists_them_and_takes_no_near_name(tmp_path):
    (tmp_path / "all.txt").write_text(camspec("Nikon D700", "Pentax Q", "Pentax Q"))
    assert len(read_cameras("all.txt")) == 3
    with pytest.raises(MmbError, match=r"all.txt: holds 3 cameras; .*#NAME.*: Nikon D700, Pentax Q"):
        load_camera("all.txt")
    with pytest.raises(MmbError, match=r"did you mean Nikon D700\?"):
        load_camera("all.txt#Nikon D70")
    with pytest.raises(MmbError, match="pick one of #2, #3"):
        load_camera("all.txt#Pentax Q")
    with pytest.raises(MmbError, match="no such file"):
        load_camera("none.txt#Pentax Q")


def test_sheets_lights_and_surfaces_are_picked_the_same_way(tmp_path):
    (tmp_path / "book.xlsx").write_bytes(workbook(Old=table(), New=table(values=CURVES / 2)))
    np.testing.assert_array_equal(load_camera("book.xlsx#new", wavelengths=GRID).sensitivities, CURVES / 2)
    assert load_reflectances("book.xlsx#Old").labels == ("R", "G", "B")
    with pytest.raises(MmbError, match="Old, New"):
        load_reflectances("book.xlsx")
    (tmp_path / "set.csv").write_text(text_of(table(("nm", "warm", "mid/day", "cool"))))
    assert [light.name for light in read_illuminants("set.csv")] == ["warm", "mid/day", "cool"]
    np.testing.assert_array_equal(load_illuminant("set.csv#mid/day", wavelengths=GRID).power, CURVES[1])
    np.testing.assert_array_equal(load_reflectances("set.csv#cool", wavelengths=GRID).values, CURVES[2:])


def test_a_lamp_is_picked_by_one_part_of_its_heading(data):
    path = data / "illuminants" / "lamps_318.csv"
    lamp, standard = load_illuminant(f"{path}#CIE F2").power, load_illuminant("FL2").power
    assert np.corrcoef(lamp, standard)[0, 1] > 0.97
    with pytest.raises(MmbError, match=r"holds 318 lights; .*CIE F1.* and 288 more"):
        read_illuminant(path)


def test_colour_sciences_objects_are_taken_as_they_are():
    colour = import_colour()
    np.testing.assert_array_equal(
        load_illuminant(colour.SDS_ILLUMINANTS["A"]).power, load_illuminant("A").power
    )
    camera = load_camera(colour.MSDS_CAMERA_SENSITIVITIES["Nikon 5100 (NPL)"])
    assert (camera.name, camera.channels) == ("Nikon 5100 (NPL)", ("R", "G", "B"))
    np.testing.assert_array_equal(camera.sensitivities, load_camera("Nikon D5100").sensitivities)
    observer = load_observer(colour.MSDS_CMFS["CIE 1964 10 Degree Standard Observer"])
    np.testing.assert_allclose(observer.sensitivities, load_observer("CIE 1964").sensitivities, atol=0.01)
    chart = colour.SDS_COLOURCHECKERS["BabelColor Average"]
    for given in (chart, list(chart.values())):
        surfaces = load_reflectances(given)
        assert surfaces.labels[0] == "dark skin"
        np.testing.assert_array_equal(surfaces.values, load_reflectances("ColorChecker").values)


@pytest.mark.parametrize("load", [load_camera, load_illuminant, load_observer, load_reflectances])
@pytest.mark.parametrize(
    "source", [None, 5, [], np.ones(3), "a\0.csv", "./", "x" * 5000 + ".csv#a"], ids=range(7)
)
def test_what_is_no_spectrum_gets_the_projects_error(load, source):
    with pytest.raises(MmbError):
        load(source)


def test_reading_a_table_imports_nothing_heavy(tmp_path):
    (tmp_path / "camera.csv").write_text(text_of(table()))
    script = (
        "import sys, mmbcorrect; mmbcorrect.load_camera('camera.csv');"
        "print({'colour', 'scipy', 'openpyxl', 'urllib.request'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
