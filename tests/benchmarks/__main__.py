"""`make bench`: measures each target beside its yardstick, and prints the table of docs/benchmarks.md."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

from tests.benchmarks import commands, documents, rows, waiting
from tests.benchmarks.timing import HEADING
from tests.support import ROOT

PARTS = {
    "start": commands.start_up,
    "explain": waiting.explain,
    "explain-groups": waiting.explain_groups,
    "solve": waiting.solve,
    "solve-large": waiting.solve_large,
    "report": waiting.report,
    "report-large": waiting.report_large,
    "verify": waiting.verify,
    "rows": rows.against_numpy,
    "zen": rows.against_zen,
    "documents": documents.reading,
    "archive": commands.archive,
    "scale": commands.scaling,
    "tests": waiting.test_suite,
}


def chosen_parts():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(PARTS)}. Default: all.")
    names = parser.parse_args().names or PARTS
    if unknown := [name for name in names if name not in PARTS]:
        parser.error(f"there is no part {', '.join(unknown)}; choose from {', '.join(PARTS)}")
    return [PARTS[name] for name in names]


def main():
    parts = chosen_parts()
    print(f"{platform.system()}, {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}.\n")
    print(HEADING, flush=True)
    compileall.compile_dir(ROOT / "engine", quiet=1)  # as pip does, except for an editable install
    missed = 0
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RFX_CACHE"] = str(Path(folder, "cache"))
        for part in parts:
            for line in part(Path(folder)):
                print(line, flush=True)
                missed += not line.met
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
