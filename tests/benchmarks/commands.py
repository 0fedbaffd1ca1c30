"""Whole `rfx` processes, and how the time grows with the work."""

import csv
import json
import math
import os
import random
import shutil
import subprocess
import sys
import tomllib
from functools import partial

import rfexposure as rfx
from rfexposure.checking.archive import assess_all
from rfexposure.checking.assessor import Assessor, Options
from rfexposure.solving.solver import solve
from tests.benchmarks.by_hand import random_rows
from tests.benchmarks.devices import manifest
from tests.benchmarks.timing import Line, compared, fastest
from tests.support import FILED

RULES = "fcc,ised,eu"
RFX = [sys.executable, "-m", "rfexposure"]
CHECK = [*RFX, "check", "--rules", RULES]
IMPORTS = [sys.executable, "-c", "import numpy, lark, typer, rich.table, pydantic.main"]
READ_ALL = (
    "import pathlib, sys, tomllib\nfor p in pathlib.Path(sys.argv[1]).iterdir(): tomllib.loads(p.read_text('utf-8'))"
)
# A small launcher reports the peak, because a child of this process would inherit this process's.
PEAK = "import resource, subprocess, sys\nsubprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)"
PEAK += "\nprint(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
BANDS = ["2402-2480 MHz", "2412 MHz", "2437 MHz", "2462 MHz", "5180-5240 MHz", "5745 MHz", "902-928 MHz", "699-716 MHz"]


def run(command, output=subprocess.DEVNULL):
    done = subprocess.run(command, stdout=output)
    if done.returncode not in (0, 1, 3):
        raise SystemExit(f"{command} exited with {done.returncode}")
    return done


def peak_megabytes(command):
    peak = int(run([sys.executable, "-c", PEAK, *command], subprocess.PIPE).stdout)
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def start_up(folder):
    check = [*CHECK, FILED / "1-bluetooth-wifi.toml"]
    groups = json.loads(run([*check, "--format", "json"], subprocess.PIPE).stdout)["results"][0]["groups"]
    total = next(each["ratio"] for each in groups[0]["checks"] if each["id"] == "power-density-sum")
    assert math.isclose(total, 0.064190, rel_tol=1e-3)

    def first_run():
        shutil.rmtree(os.environ["RFX_CACHE"], ignore_errors=True)
        run(check)

    cold, ours, imports = fastest(11, first_run, partial(run, check), partial(run, IMPORTS))
    yield compared("`check`, 54 rows", "importing its libraries", (ours, imports), at_most=1.75)
    yield compared("The same, with an empty cache", "importing its libraries", (cold, imports))


def manifest_text(rng, transmitters, modes):
    """Mostly mobile devices, with a portable one now and then; half the modes have a frequency range."""
    distance = rng.choice(["20 cm", "20 cm", "30 cm", "5 mm"])
    lines = ["format = 1", "[device]", f'name = "Device {rng.random():.6f}"', f'distance = "{distance}"']
    for transmitter in range(transmitters):
        lines += [
            "[[transmitter]]",
            f'id = "radio-{transmitter}"',
            f'gain = "{rng.uniform(-2, 6):.1f} dBi"',
            "mode = [",
        ]
        for mode in range(modes):
            target = rng.randint(0, 24)
            powers = f'power = "{target + rng.uniform(-1, 1):.2f} dBm", target_power = "{target} ± 2 dBm"'
            lines.append(f'  {{ name = "mode {mode}", frequency = "{rng.choice(BANDS)}", {powers} }},')
        lines.append("]")
    return "\n".join(lines) + "\n"


def write_archive(folder, count):
    folder.mkdir(exist_ok=True)
    rng = random.Random(1)
    for number in range(count):
        (folder / f"{number:05}.toml").write_text(manifest_text(rng, 2, 5), encoding="utf-8")
    return folder


def require_right_densities(output, folder, count):
    """Every device is there, and each FCC power density is what its manifest gives by plain arithmetic."""
    files, checked, stated = set(), 0, {}
    with output.open(encoding="utf-8", newline="") as stream:
        for row in csv.DictReader(stream):
            if row["file"] not in files:
                files.add(row["file"])
                stated = tomllib.loads((folder / row["file"]).read_text(encoding="utf-8"))
            if (row["rule_set"], row["check"]) == ("fcc", "power-density") and row["value"]:
                radio = stated["transmitter"][int(row["transmitter"][-1])]
                decibels = [radio["mode"][int(row["index"]) - 1]["target_power"], "2", radio["gain"]]
                eirp = 10 ** (sum(float(text.split()[0]) for text in decibels) / 10)
                assert math.isclose(
                    float(row["value"]), eirp / (4 * math.pi * float(stated["device"]["distance"][:2]) ** 2)
                )
                checked += 1
    assert len(files) == count < checked


def archive(folder, count=10_000):
    devices, output = write_archive(folder / "archive", count), folder / "archive.csv"

    def check(*flags):
        with output.open("w") as stream:
            run([*CHECK, devices, "--format", "csv", *flags], stream)

    read_all = partial(run, [sys.executable, "-c", READ_ALL, devices])
    ours, reading, shared, again = fastest(1, check, read_all, partial(check, "--jobs"), read_all)
    reading = min(reading, again)
    require_right_densities(output, devices, count)
    yield compared("`check`, 10,000 manifests of 10 modes, to CSV", "reading them with tomllib", (ours, reading), 8)
    yield Line("The same: peak memory", peak_megabytes([*CHECK, devices, "--format", "csv"]), "MB", at_most=300)
    yield compared("The same, with `--jobs`", "reading them with tomllib", (shared, reading))


def scaling(folder):
    """In this process, so that start-up does not flatter the ratio."""
    assessor = Assessor(Options(RULES))

    def checking(paths):
        return lambda: [outcome[1].verdict for outcome in assess_all(assessor, paths)]

    def device(transmitters, modes):
        path = folder / f"{transmitters}x{modes}.toml"
        path.write_text(manifest_text(random.Random(1), transmitters, modes), encoding="utf-8")
        return checking([path])

    def solving(radios):
        loaded = rfx.load_device(tomllib.loads(manifest(radios, 5)))
        return partial(solve, assessor, loaded, "gain")

    devices = sorted(write_archive(folder / "scaling", 1000).iterdir())
    for work, count, usual, tenfold in (
        ("rows", "1,000,000", *(partial(rfx.evaluate_many, random_rows(n), "fcc") for n in (1_000_000, 10_000_000))),
        ("modes", "54", device(1, 54), device(1, 540)),
        ("transmitters", "6, of 9 modes each", device(6, 9), device(60, 9)),
        ("radios, in `solve --for gain`", "10, of 5 modes each", solving(10), solving(100)),
        ("devices", "100", checking(devices[:100]), checking(devices)),
    ):
        yield compared(f"Ten times the {work}", count, fastest(3, tenfold, usual), at_most=12)
