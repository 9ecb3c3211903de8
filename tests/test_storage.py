import os

import numpy as np
import pytest

from mmbcorrect import MmbError
from mmbcorrect.storage import cached_arrays, check_output, whole_file


@pytest.mark.parametrize("nameless", [True, False])
def test_a_file_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch, nameless):
    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    path = tmp_path / "out"

    def write(text, error=None):
        with whole_file(path) as stream:
            stream.write(text)
            if error:
                raise error

    write(b"old")
    with pytest.raises(MmbError, match="out: no space left"):
        write(b"new", OSError(28, "No space left on device"))
    assert ([*tmp_path.iterdir()], path.read_bytes()) == ([path], b"old")


def test_a_file_is_an_input_even_if_only_one_spectrum_is_picked_from_it(tmp_path):
    path = tmp_path / "lamps #2.csv"
    path.touch()
    with pytest.raises(MmbError, match="is an input"):
        check_output(path, overwrite=True, inputs=[f"{path}#LED"])


def test_a_damaged_cache_is_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("MMBCORRECT_CACHE", str(tmp_path))
    arrays, random = {"a": np.arange(50.0)}, np.random.default_rng(0)
    cached_arrays("entry", lambda: arrays)
    np.testing.assert_array_equal(cached_arrays("entry", dict)["a"], arrays["a"])
    whole = (tmp_path / "entry.npz").read_bytes()
    flipped = [
        whole[:at] + bytes([whole[at] ^ random.integers(1, 256)]) + whole[at + 1 :]
        for at in range(len(whole))
    ]
    for damaged in (b"", whole[:100], whole[:-5], *flipped):
        (tmp_path / "entry.npz").write_bytes(damaged)
        np.testing.assert_array_equal(cached_arrays("entry", lambda: arrays)["a"], arrays["a"])


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MMBCORRECT_CACHE", str(tmp_path / "file" / "cache"))
    assert cached_arrays("entry", lambda: {"a": np.ones(1)})["a"] == 1
