"""Run two commits on the same inputs, and list each output that differs. Exits with 1 if any does.

python -m tests.comparison HEAD~3 --only '^check .*json' --inputs ~/reports
"""

import argparse
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from collections import Counter
from contextlib import chdir, suppress
from itertools import zip_longest
from pathlib import Path

from tests.comparison.jobs import all_jobs, write_random_devices
from tests.support import ROOT

# What any edit of a rule file changes: digests, references, revisions and line numbers.
PROVENANCE = re.compile(
    r"(?i)(?<![\w.])(?=\d*[a-f])[0-9a-f]{8,64}\b|\b(revision|rev|reference)\W{1,4}[0-9a-f]+\b|\.toml:\d+"
)
RECORDER = Path(__file__).with_name("recorder.py")
LABELS = ("rule_set", "transmitter", "index", "id")


def read_arguments(words):
    parser = argparse.ArgumentParser("python -m tests.comparison", description=__doc__.splitlines()[0])
    parser.add_argument("old", help="a commit, or the folder of a checkout")
    parser.add_argument("new", nargs="?", default=str(ROOT), help="the same; by default this working tree")
    parser.add_argument("--inputs", type=Path, nargs="+", default=[], help="more folders of devices, rules or results")
    parser.add_argument("--only", default="", metavar="REGEX", help="run only the command lines that match")
    parser.add_argument("--rules", help="rule sets, with commas; by default all that both sides ship")
    parser.add_argument("--ignore-digests", action="store_true", help="pass over digests, references and revisions")
    parser.add_argument("--lines", type=int, default=6, help="how many changed lines to show for each output")
    return parser.parse_args(words)


def checkout(name, folder):
    if Path(name, "engine").is_dir():
        return Path(name).resolve()
    done = subprocess.run(["git", "archive", name], cwd=ROOT, capture_output=True)
    if done.returncode:
        print(f"{name} is neither a commit nor a checkout: {done.stderr.decode().strip()}", file=sys.stderr)
        sys.exit(2)
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(folder, filter="data")
    return folder


def rule_sets_of(root):
    files = (tomllib.loads(path.read_text(encoding="utf-8")) for path in root.glob("rules/*/*.toml"))
    return {f"{data['id']}@{data['edition']}" for data in files if "edition" in data}


def gather_inputs(folder, more):
    """Copy the inputs, so that both sides name them alike and neither can change the originals."""
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("lab"))
    shutil.copytree(ROOT / "tests" / "data" / "releases", folder / "releases")
    write_random_devices(folder / "random")
    for number, each in enumerate(more, 1):
        shutil.copytree(each, folder / f"{number}-{each.resolve().name}")


def record(roots, jobs, scratch):
    """Run the jobs on both sides at once, each in a process and a folder of its own."""
    (scratch / "jobs.json").write_text(json.dumps(jobs), encoding="utf-8")
    settings = {"RFX_CACHE": "off", "RFX_RULES_PATH": "", "COLUMNS": "120", "OPENBLAS_NUM_THREADS": "1"}
    processes = []
    for side, root in roots.items():
        shutil.copytree(scratch / "inputs", scratch / side / "inputs")
        command = [sys.executable, "-Wignore", RECORDER, root, "../jobs.json", f"../{side}.jsonl"]
        environment = os.environ | settings | {"PYTHONPATH": str(root / "engine")}
        processes.append(subprocess.Popen(command, cwd=scratch / side, env=environment))
    if any([process.wait() for process in processes]):  # noqa: C419 (wait for both)
        sys.exit(2)
    return [read_record(scratch / f"{side}.jsonl", scratch / side) for side in roots]


def read_record(path, folder):
    with path.open(encoding="utf-8") as lines:
        for line in lines:
            yield {name: text.replace(f"{folder}{os.sep}", "") for name, text in json.loads(line).items()}


def leaves(data, path=""):
    """Yield a line for each value in some JSON, with a path that names rule sets, rows and checks."""
    if isinstance(data, dict) and data:
        for key, value in data.items():
            yield from leaves(value, f"{path}.{key}".lstrip("."))
    elif isinstance(data, list) and data:
        for item in data:
            label = " ".join(str(item[key]) for key in LABELS if key in item) if isinstance(item, dict) else ""
            yield from leaves(item, f"{path}[{label}]")
    else:
        yield f"{path} = {json.dumps(data, ensure_ascii=False)}"


def lines_of(text):
    with suppress(ValueError):
        if text.startswith(("{", "[")):
            return list(
                leaves([json.loads(line) for line in text.splitlines()] if "}\n{" in text else json.loads(text))
            )
    return text.splitlines()


def changed_lines(old, new, ignore_digests):
    """Return the lines that only one side has, the old and the new by turns."""
    if old == new:
        return []
    then, now = (
        [PROVENANCE.sub("…", line) if ignore_digests else line for line in lines_of(each)] for each in (old, new)
    )
    lost = [f"- {line}" for line in (Counter(then) - Counter(now)).elements()]
    gained = [f"+ {line}" for line in (Counter(now) - Counter(then)).elements()]
    if lost or gained:
        return [line for pair in zip_longest(lost, gained) for line in pair if line]
    return [] if ignore_digests and then == now else ["(only their order or spacing)"]


def report(title, old, new, arguments):
    """Print how a job's outputs differ, and return whether they do."""
    changes = {
        name: changed_lines(old.get(name, ""), new.get(name, ""), arguments.ignore_digests) for name in old | new
    }
    differing = {name: lines for name, lines in changes.items() if lines}
    if differing:
        print(title)
    for name, lines in differing.items():
        print(f"  {name}: {len(lines)} lines differ")
        for line in lines[: arguments.lines]:
            print(f"    {line}")
    return bool(differing)


def main(words=None):
    arguments = read_arguments(words)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary).resolve()
        roots = {side: checkout(getattr(arguments, side), scratch / f"{side}-code") for side in ("old", "new")}
        shipped = sorted(rule_sets_of(roots["old"]) & rule_sets_of(roots["new"]))
        gather_inputs(scratch / "inputs", arguments.inputs)
        with chdir(scratch):
            files = sorted(filter(Path.is_file, Path("inputs").rglob("*")))
            jobs = all_jobs(files, arguments.rules.split(",") if arguments.rules else shipped)
            jobs = [job for job in jobs if re.search(arguments.only, job["title"])]
        if not jobs:
            print(f"no command line matches {arguments.only}", file=sys.stderr)
            return 2
        outputs = zip(jobs, *record(roots, jobs, scratch), strict=True)
        count = sum(report(job["title"], old, new, arguments) for job, old, new in outputs)
    print(f"{count} of {len(jobs)} runs differ")
    return int(count > 0)


if __name__ == "__main__":
    sys.exit(main())
