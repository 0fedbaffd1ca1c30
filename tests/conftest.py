import gc
import json
import os
from dataclasses import dataclass

import pytest

from rfexposure.cli import collect_rarely, run
from tests.tiers import is_slow

# As `rfx` sets them for itself, here before NumPy and Pydantic are imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
collect_rarely()


@pytest.hookimpl(tryfirst=True)  # before -m selects by the marks
def pytest_collection_modifyitems(items):
    for item in filter(is_slow, items):
        item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    gc.freeze()  # the modules and the tests last as long as the process does


@dataclass
class Run:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _clean_environment(monkeypatch, tmp_path_factory):
    monkeypatch.delenv("RFX_RULES_PATH", raising=False)
    monkeypatch.setenv("RFX_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.setenv("RFX_TRACEBACK", "1")
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture
def cli(capsys):
    """Runs `rfx` in this process."""

    def invoke(*arguments):
        code = run([str(argument) for argument in arguments])
        return Run(code, *capsys.readouterr())

    return invoke


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    return write_file
