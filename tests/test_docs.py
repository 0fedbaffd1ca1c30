"""The samples in the reference pages work as printed. The tutorial has a test of its own."""

import re
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.support import EXAMPLE_RULES, FILED, ROOT

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]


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


@pytest.mark.parametrize("page", ["README.md", "docs/audit.md"])
def test_a_page_shows_what_its_command_prints(cli, monkeypatch, page):
    command, shown = samples(page, "console")[0].split("\n", 1)
    monkeypatch.chdir(ROOT)
    parts = [re.escape(part) for part in shown.split("...\n")]
    assert re.match(".*".join(parts), cli(*command.split()[2:]).out, re.DOTALL)


def commands(page):
    """Those on the shipped examples, in a block or in a table."""
    lines = re.findall(r"(?:^|`)rfx ([^`\n]*\bexamples/[^`\n]*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda page: page.name)
def test_a_pages_commands_run(cli, tmp_path, monkeypatch, page):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for arguments in commands(page):
        run = cli(*arguments)
        assert run.code in (0, 1, 3), (arguments, run.err)


def test_the_profile_and_route_samples(cli, write, tmp_path):
    profile, routes = samples("docs/exhibits.md", "toml")
    rules = write("r.toml", f"{EXAMPLE_RULES.read_text(encoding='utf-8')}\n{routes}")
    lab = write("lab.toml", re.sub(r"(?m)^(logo|template) .*", "", profile))
    run = cli("report", FILED / "2-bluetooth.toml", "--rules", rules, "--profile", lab, "-o", tmp_path / "x.md")
    assert (run.code, cli("rules", "lint", rules).code) == (0, 0)
    assert "I declare that Bluetooth device meets" in (tmp_path / "x.md").read_text(encoding="utf-8")


def test_a_teams_own_words(cli, write):
    folder = write("words/team.toml", samples("docs/documents.md", "toml")[0]).parent
    table = write("t.csv", "Standoff is 20 cm\nMode,Drive level (dBm),Gain (dBi),Fixture\nTLM,20,0,7\n")
    assert cli("check", table).code == 3
    run = cli("check", table, "--rules-dir", folder, "--rules", "fcc")
    assert (run.code, "exempt 902 MHz" in run.out) == (0, True)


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
