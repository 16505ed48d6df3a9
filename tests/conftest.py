import inspect
import os
import re
import shutil

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from tests.in_process import SeparateAuditor, auditing_with
from tests.operations.support import Desk
from tests.support import SHARED, cli, cli_process, small_market, write_market

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


def pytest_collection_modifyitems(items):
    """`make quick` leaves out what starts another process, needs a published home or reads the shared data."""
    for item in items:
        source = inspect.getsource(item.function)
        starts_one = re.search(r"\b(cli|command|subprocess)[(.]|needs_shared|sys.executable", source)
        needs_one = {"made_once", "auditor", "page"} & set(item.fixturenames)
        reads_shared = any("shared" in mark.kwargs.get("reason", "") for mark in item.iter_markers("skipif"))
        if starts_one or needs_one or reads_shared or item.path.parent.name == "pipelines":
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session", autouse=True)
def _own_environment():
    """A developer's own home and settings must not leak into the tests."""
    for name in [name for name in os.environ if name.startswith("INDEXSMITH_") or name == "DAGSTER_HOME"]:
        del os.environ[name]


@pytest.fixture(scope="session", autouse=True)
def auditor():
    """One Great Expectations process does all the audits of this worker. The first audit starts it."""
    with SeparateAuditor(None) as shared, auditing_with(shared.validate):
        yield shared


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """Makes a folder once for all the workers. Tests only read it, or copy it first."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def folder(name, make):
        with FileLock(root / f"{name}.lock"):
            if not (root / f"{name}.done").exists():
                shutil.rmtree(root / name, ignore_errors=True)
                make(root / name)
                (root / f"{name}.done").touch()
        return root / name

    return folder


@pytest.fixture
def desk(tmp_path, auditor):
    return Desk(tmp_path, auditor)


@pytest.fixture(scope="session")
def synthetic_home(made_once):
    return made_once("synthetic-home", lambda home: cli_process("run", "--home", home))


@pytest.fixture(scope="session")
def small_data(made_once):
    return made_once("small-data", lambda folder: write_market(folder, **small_market()))


@pytest.fixture(scope="session")
def small_home(made_once, small_data):
    return made_once("small-home", lambda home: cli("run", "--data", small_data, "--home", home))


@pytest.fixture(scope="session")
def shared_home(made_once):
    """The home of a full run on one of the shared markets."""
    return lambda name: made_once(f"{name}-home", lambda home: cli("run", "--data", SHARED / name, "--home", home))


@pytest.fixture
def page():
    from playwright.sync_api import sync_playwright

    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None and not os.environ.get("CI"):
        pytest.skip("Chromium is not on the PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=browser, args=_OFFLINE) as chromium,
    ):
        yield chromium.new_page(viewport={"width": 1440, "height": 1000})
