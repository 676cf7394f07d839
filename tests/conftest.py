import os
from pathlib import Path

import pytest

os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["BILBY_ALLOW_PARAMETERS_AS_STATE"] = "FALSE"


@pytest.fixture(autouse=True, scope="session")
def offline_with_own_cache(tmp_path_factory):
    from astropy.utils import data, iers

    data.conf.allow_internet = False  # the PINT process inherits this
    iers.conf.auto_download = False
    os.environ["GWINFER_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def real_data(monkeypatch):
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("GWINFER_DATA", default)).resolve()
    if not folder.is_dir():
        pytest.skip("the public data are absent; set GWINFER_DATA to their folder")
    monkeypatch.setenv("GWINFER_DATA", str(folder))
    return folder


@pytest.fixture
def cli():
    """Call the command line, and check its exit code."""
    from typer.testing import CliRunner

    from gwinfer.cli import app

    def call(*arguments, code=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return call
