"""List the commands and requests on which two commits are compared."""

import json
import re
import tomllib

from rfexposure.intake.opening import SUFFIXES
from rfexposure.rulebook.sources import may_be_rule_file
from tests.rules.test_properties import devices, manifest

AS_OF = "2026-06-01"
JSON = ("--format", "json")
DEVICE_ENDINGS = (*SUFFIXES, ".pdf", ".txt", ".rtf", ".odt", ".html", ".htm")
RANDOM_DEVICES = 40


def write_random_devices(folder):
    folder.mkdir()
    for number, device in enumerate(devices(seed=1)[1][:RANDOM_DEVICES], 1):
        (folder / f"{number}.json").write_text(json.dumps(manifest(device), indent=1), encoding="utf-8")


def all_jobs(files, rule_sets):
    """Yield each job with its title, which is its command line less the flags that choose the rules and the date."""
    yield from (command(*words, "--help") for words in ([], ["check"], ["rules"]))
    yield from in_both_formats("rules", "list", unsaid=["--as-of", AS_OF])
    for name in rule_sets:
        yield from rule_jobs(name)
        yield request("GET", f"/page/rules/{name}")
    yield request("GET", "/openapi.json")
    for path in files:
        yield from file_jobs(path, rule_sets)


def command(*words, unsaid=()):
    words = [str(word) for word in words]
    return {"title": " ".join(words), "command": [*words, *unsaid]}


def request(method, route, body=None, about=""):
    return {"title": f"{method} {route} {about}".strip(), "request": [method, route, body]}


def in_both_formats(*words, unsaid=()):
    return [command(*words, unsaid=unsaid), command(*words, *JSON, unsaid=unsaid)]


def file_jobs(path, rule_sets):
    """Yield the jobs for a file of results, a rule file, a manifest or a lab's document."""
    ending = path.suffix.lower()
    if ending in (".json", ".jsonl") and b'"engine_version"' in path.read_bytes():
        yield from in_both_formats("verify", path)
    elif ending == ".toml" and may_be_rule_file(path.read_bytes()):
        yield from rule_jobs(path)
        yield from in_both_formats("check", "inputs/examples/gateway.toml", "--rules", path, unsaid=["--as-of", AS_OF])
    elif ending in (".toml", ".json"):
        if re.search(rb'\[\[transmitter\]\]|"transmitter"', path.read_bytes()):
            yield from device_jobs(path, rule_sets)
            yield from request_jobs(path)
    elif ending in DEVICE_ENDINGS:
        yield from device_jobs(path, rule_sets)
        yield command("import", path, "-o", "imported.toml")
        yield from in_both_formats("audit", path, unsaid=["--as-of", AS_OF])


def rule_jobs(name):
    for verb in ("show", "lint", "test"):
        yield from in_both_formats("rules", verb, name, unsaid=["--as-of", AS_OF])
    yield command("rules", "export", name)


def device_jobs(path, rule_sets):
    flags = ["--as-of", AS_OF, "--rules", ",".join(rule_sets)]
    yield from in_both_formats("check", path, unsaid=flags)
    if "random" in path.parts:  # these probe the edges of the rules, and add nothing to the other commands
        return
    yield command("explain", path, unsaid=flags)
    yield command("report", path, "-o", "exhibit.md", unsaid=flags)
    # The rest take seconds for each rule set, so they run under the default ones.
    yield command("explain", path, *JSON, unsaid=["--as-of", AS_OF])
    for target in ("distance", "gain", "power"):
        yield from in_both_formats("solve", path, "--for", target, unsaid=["--as-of", AS_OF])
    if "examples" in path.parts:
        for ending in ("html", "pdf", "docx", "xlsx"):
            yield command("report", path, "-o", f"exhibit.{ending}", unsaid=["--as-of", AS_OF])
        yield command("report", path, "--full", "-o", "record.md", unsaid=["--as-of", AS_OF])


def request_jobs(path):
    if "examples" in path.parts:
        body = {"device": tomllib.loads(path.read_text(encoding="utf-8")), "as_of": AS_OF}
        for route, more in {
            "check": {},
            "explain": {},
            "solve": {"for": "distance"},
            "report": {"format": "md"},
        }.items():
            yield request("POST", f"/api/{route}", json.loads(json.dumps(body | more, default=str)), path)
