import io
import sys
import threading

import pytest

from rfexposure import progress
from rfexposure.cli import progress_line as display
from rfexposure.progress import Cancelled, cancellable
from tests.support import FILED, ROOT

ERASE = "\r\x1b[K"
GATEWAY = ROOT / "examples" / "gateway.toml"


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.was_written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        self.was_written.set()
        return super().write(text)

    def left_on_screen(self):
        return "\n".join(line.rpartition(ERASE)[2] for line in self.getvalue().split("\n"))


@pytest.fixture
def attach(monkeypatch):
    """Called within a test, since pytest puts its own streams back after the fixtures."""
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(display, "takes_styles", lambda stream: stream.isatty())

    def attach(stream, quiet_seconds=0.0):
        monkeypatch.setattr(display, "_QUIET_SECONDS", quiet_seconds)
        monkeypatch.setattr(sys, "stdout", stream)
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return attach


def test_work_that_counts_nothing_shows_its_time(attach):
    terminal = attach(Terminal())
    with display.shown():
        assert terminal.was_written.wait(30)
    assert " s] Working" in terminal.getvalue()
    assert terminal.left_on_screen() == ""


def test_quick_work_shows_nothing(attach):
    terminal = attach(Terminal(), quiet_seconds=600)
    with display.shown(), progress.stage("Reading"):
        print("done")
    assert terminal.getvalue() == "done\n"


def test_output_is_kept_clear_of_the_line(attach):
    terminal = attach(Terminal())
    with display.shown():
        for word in progress.over(["one", "two", "three"], "Reading", "words"):
            print(word, end="")
            with progress.stage("Thinking"):
                print("!", file=sys.stderr)
    assert "Reading: 2/3 words" in terminal.getvalue()
    assert terminal.left_on_screen() == "one!\ntwo!\nthree!\n"


def test_a_pipe_gets_none_of_it(attach):
    pipe = attach(io.StringIO())
    with display.shown():
        print(*progress.over("abc", "Reading", "letters"))
    assert pipe.getvalue() == "a b c\n"


def test_the_time_left_follows_from_the_pace():
    files, pages = progress.Stage("Checking", "files", 100), progress.Stage("Reading", "pages", None)
    files.started, files.done, pages.done = 1.0, 25, 7
    assert display.describe([files, pages], 0, 11) == "[11 s, about 30 s left] Checking: 25/100 files; Reading: 7 pages"


def test_counted_work_stops_once_cancelled():
    with cancellable() as cancelled:
        letters = progress.over("ab", "Reading", "letters")
        assert next(letters) == "a"
        cancelled.set()
        with pytest.raises(Cancelled):
            next(letters)


@pytest.mark.parametrize(
    ("arguments", "doing"),
    [
        (["solve", GATEWAY, "--for", "gain", "--rules", "fcc"], "Solving for gain"),
        (["explain", GATEWAY, "--rules", "fcc"], "Explaining"),
        (["report", GATEWAY, "--rules", "fcc", "-o", "exhibit.md"], "Drafting the exhibit"),
        (["check", ROOT / "examples" / "documents" / "thermostat.pdf", "--rules", "fcc"], "Reading"),
        (["rules", "test", "fcc-power"], "Testing"),
        (["rules", "impact", "ised@5", "ised@6", FILED / "2-bluetooth.toml"], "Comparing"),
    ],
)
def test_long_commands_say_what_they_are_doing(cli, monkeypatch, tmp_path, arguments, doing):
    monkeypatch.chdir(tmp_path)
    said = []
    with progress.watched_by(progress.Watcher(lambda stage: said.append(stage.doing))):
        cli(*arguments)
    assert doing in said
