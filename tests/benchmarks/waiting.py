"""The commands that people wait for, each as a whole process beside `rfx check` of the same input."""

import json
import subprocess
import sys
from functools import partial

from tests.benchmarks.commands import RFX, peak_megabytes, run
from tests.benchmarks.devices import write_device, write_products
from tests.benchmarks.timing import Line, compared, fastest
from tests.support import ROOT

SOLVE = ["solve", "--for", "distance"]


def rfx(*arguments):
    return partial(run, [*RFX, *arguments])


def printed(*arguments):
    return run([*RFX, *arguments], subprocess.PIPE).stdout.decode()


def against_check(work, arguments, device, at_most, rounds=5):
    return compared(work, "its `check`", fastest(rounds, rfx(*arguments, device), rfx("check", device)), at_most)


def explain(folder):
    device = write_device(folder, "50-modes")
    assert "a separation distance of" in printed("explain", device)
    yield against_check("`explain`, 50 modes, over a limit", ["explain"], device, 1.5)
    yield against_check("`explain`, 50 modes, cleared", ["explain"], write_device(folder, "cleared"), 1.5)


def explain_groups(folder):
    yield against_check("`explain`, 100 groups", ["explain"], write_device(folder, "100-groups"), 3, rounds=3)


def solve(folder):
    device = write_device(folder, "50-modes")
    answer = json.loads(printed(*SOLVE, device, "--format", "json"))["overall"]["value"]
    for share, verdict in ((1, "PASS"), (0.999, "FAIL")):
        assert printed("check", device, "--set", f"distance={answer * share} cm").startswith(verdict)
    yield against_check("`solve --for distance`, 50 modes", SOLVE, device, 2.5)


def solve_large(folder):
    yield against_check("`solve`, 50 wide-band modes", SOLVE, write_device(folder, "wide-band"), 10, rounds=2)
    yield against_check("`solve`, 1,000 range modes", SOLVE, write_device(folder, "1000-ranges"), 10, rounds=2)


def report(folder):
    device = write_device(folder, "50-modes")
    for name, suffix in (("PDF", "pdf"), ("Word", "docx")):
        arguments = ["report", "-o", folder / f"exhibit.{suffix}"]
        yield against_check(f"`report`, 50 modes, {name}", arguments, device, 5, rounds=3)


def report_large(folder):
    usual, large = write_device(folder, "50-modes"), write_device(folder, "500-modes")
    for suffix in ("pdf", "xlsx"):
        arguments = ["report", "-o", folder / f"exhibit.{suffix}"]
        work = f"`report`, 500 modes, {suffix.upper()}"
        times = fastest(2, rfx(*arguments, large), rfx(*arguments, usual))
        yield compared(work, "50 modes", times, 10)
        if suffix == "xlsx":
            yield Line(f"{work}: time", times[0], "s", at_most=20)
        yield Line(f"{work}: peak memory", peak_megabytes([*RFX, *arguments, large]), "MB", at_most=500)


def verify(folder):
    check = ["check", write_products(folder / "products", 100), "--format", "json"]
    stored = folder / "results.json"
    stored.write_text(printed(*check), encoding="utf-8")
    assert printed("verify", stored).splitlines()[-1] == "100 of 100 results reproduce"
    times = fastest(2, rfx("verify", stored), rfx(*check))
    yield compared("`verify`, 100 results of 50 modes", "checking them", times, 3)


def test_suite(folder):
    def minutes(marks):
        def run_tier():
            command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "--dist", "worksteal", "-m", marks]
            done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True)
            assert done.returncode == 0, done.stdout

        return fastest(1, run_tier)[0] / 60

    quick = minutes("not slow")
    yield Line("`make test`", quick, "minutes", at_most=3)
    yield Line("`make test test-slow`", quick + minutes("slow"), "minutes", at_most=12)
