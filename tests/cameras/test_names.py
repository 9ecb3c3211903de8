import csv

import pytest

from mmbcorrect.cameras.names import camera_key, full_name


@pytest.mark.parametrize(
    "names",
    [
        ("Canon EOS 400D DIGITAL", "Canon EOS Kiss Digital X", "Canon Digital Rebel XTi", "EOS 400D"),
        ("NIKON CORPORATION NIKON D70", "nikon_d70", full_name("NIKON CORPORATION", "NIKON D70")),
        ("Canon 5DMarkII", "Canon EOS 5D Mark II"),
        ("Sony A7R III", "sony α7r iii", full_name("SONY", "ILCE-7RM3")),
    ],
)
def test_names_of_one_camera_share_a_key(names):
    assert len(set(map(camera_key, names))) == 1


def test_near_names_do_not():
    names = ("Nikon D70", "Nikon D70s", "Nikon D700", "Sony A7", "Sony A7 II", "Sony A7R II", "Sony A700")
    assert len(set(map(camera_key, names))) == len(names)


def test_no_two_cameras_with_different_matrices_share_a_key(data):
    with (data / "camera_matrices.csv").open(encoding="utf-8", newline="") as stream:
        _, *rows = csv.reader(stream)
    seen = {}
    for name, *matrices in rows:
        assert seen.setdefault(camera_key(name), matrices) == matrices, name
