"""Settings and fixtures for every test."""

import json
import os
import random
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

import leslie
from leslie.cli.app import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a failure can take many minutes.
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Hypothesis also draws on the numbers in our modules, so its examples would change with every edit,
# and with which tests a worker had run before.
providers.is_local_module_file = lambda _: False

DATA = Path(os.environ.get("LESLIE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))


EXPLORED = 5  # Each time that a test is explored, it gets this many times its usual examples.


def pytest_addoption(parser):
    parser.addoption(
        "--explore",
        type=float,
        metavar="SECONDS",
        help="run only the property tests, over and over with fresh seeds, for this long",
    )


def pytest_runtestloop(session):
    """Explore in rounds, each in a new order. A test that fails is left out of later rounds."""
    if (seconds := session.config.getoption("explore")) is None or session.testsfailed:
        return None
    tests = [item for item in session.items if item.get_closest_marker("hypothesis")]
    for test in {item.function for item in tests}:
        usual = test._hypothesis_internal_use_settings  # A profile would not override a test's own.
        test._hypothesis_internal_use_settings = settings(
            usual, max_examples=EXPLORED * usual.max_examples, derandomize=False, print_blob=True
        )
    end = time.monotonic() + seconds
    while tests and time.monotonic() < end:
        for item in random.sample(tests, len(tests)):
            if time.monotonic() >= end or session.shouldfail:
                return True
            failures = session.testsfailed
            item.ihook.pytest_runtest_protocol(item=item, nextitem=None)
            if session.testsfailed > failures:
                tests.remove(item)
    return True


def pytest_configure(config):
    """No test, and no command that one starts, downloads anything or uses the user's cache."""
    os.environ["LESLIE_WPP_MIRROR"] = str(DATA.absolute() / "wpp2024")
    if not hasattr(config, "workerinput"):  # The workers of xdist share their parent's.
        cache = tempfile.TemporaryDirectory()
        config.add_cleanup(cache.cleanup)
        os.environ["LESLIE_CACHE_DIR"] = cache.name


@pytest.fixture(scope="session")
def data():
    """The folder of UN, HMD and textbook data, which is not part of the repository."""
    if not DATA.is_dir():
        reason = "needs the reference data: set LESLIE_TEST_DATA to its folder"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    return DATA


@pytest.fixture(scope="session")
def textbook(data):
    return json.loads((data / "textbook.json").read_text())


@pytest.fixture(scope="session")
def wpp2019(data):
    return leslie.read_wpp(data / "wpp2019")


@pytest.fixture
def india():
    return leslie.datasets.india_1981()


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run ``leslie ...`` in an empty folder, and return its exit code and output."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["leslie", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err)

    return run
