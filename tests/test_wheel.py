import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.support import FILED, ROOT


def test_the_wheel_works_outside_the_checkout(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    shutil.copy(FILED / "4-fcc-and-ised.toml", tmp_path / "device.toml")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    assert python("-c", "from rfexposure.files.shipped import RULES; print(RULES)").startswith(str(site))
    assert "rfx = rfexposure.cli:main" in next(site.glob("*.dist-info/entry_points.txt")).read_text()
    assert (site / "rfexposure" / "shipped" / "schemas" / "result.schema.json").is_file()
    result = json.loads(python("-m", "rfexposure", "check", "device.toml", "--rules", "fcc,ised@5", "--format", "json"))
    fcc, ised = ({check["id"]: check for check in each["modes"][0]["checks"]} for each in result["results"])
    assert fcc["power-density"]["value"] == pytest.approx(0.0014662, rel=1e-3)
    assert ised["eirp-exemption"]["ratio"] == pytest.approx(7.37 / 2678.708, rel=1e-3)
    assert result["results"][0]["file"] == "rules/fcc/2021.toml"
