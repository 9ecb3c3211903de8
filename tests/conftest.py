import os
import shutil
from dataclasses import dataclass

import pytest

from calibration.datasets import DATA
from mmbcorrect.cli.app import main


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return failed_if_skipped_under_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return failed_if_skipped_under_ci((yield))


def failed_if_skipped_under_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure under CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def private_user_folders(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MMBCORRECT_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MMBCORRECT_HOME", str(tmp_path_factory.mktemp("user-data")))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public data sets."""
    if not DATA.is_dir():
        pytest.skip(f"the public data sets are not in {DATA}; see calibration/README.md")
    return DATA


@pytest.fixture(scope="session")
def program():
    """Finds an outside program by name."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"{name} is not installed")

    return find


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process."""

    def run(*arguments):
        capfd.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capfd.readouterr())

    return run
