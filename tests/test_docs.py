"""The samples in the reference pages work as printed. The tutorial has a test of its own."""

import re
import subprocess
import sys

import pytest

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def samples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_manifest_sample(cli, write):
    assert cli("check", write("d.toml", samples("docs/manifests.md", "toml")[0])).code == 0


def test_the_rule_file_samples(cli, write):
    rules = write("r.toml", "\n".join(samples("docs/rule-format.md", "toml")))
    run = cli("rules", "test", rules)
    assert (run.code, "4 examples passed" in run.out) == (0, True)


def test_the_python_samples():
    code = "\n".join(samples("docs/python.md", "python"))
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr, len(done.stdout.splitlines())) == (0, "", 3)


def test_the_readme_shows_what_check_prints(cli, monkeypatch):
    command, *shown, _ = samples("README.md", "console")[0].splitlines()
    monkeypatch.chdir(ROOT)
    assert cli(*command.split()[2:]).out.splitlines()[: len(shown)] == shown


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    def exists(link):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not anchor or not target.exists():
            return target.exists()
        headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
        return anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]

    assert [
        link for link in re.findall(r"\]\((?!http)([^)]+)\)", page.read_text(encoding="utf-8")) if not exists(link)
    ] == []
