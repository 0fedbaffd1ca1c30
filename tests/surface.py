"""List what an engine offers to programs: commands, flags, exit codes, Python names, JSON keys and routes.

    PYTHONPATH=RELEASE/engine python tests/surface.py > tests/data/releases/VERSION/surface.txt

Each line names an owner and then its parts. A line that starts with "needs" has those that a caller must give.
This script also runs on old releases, so it asks each one what it has and assumes little.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import re
import tempfile
import typing
from collections import defaultdict
from pathlib import Path

import rfexposure as rfx
from rfexposure import cli
from rfexposure.web.app import create_app

RADIO = 'format = 1\n[device]\ndistance = "{}"\n[[transmitter]]\nid = "a"\nfrequency = "2450 MHz"\ngain = "0 dBi"\n{}\n'
FILES = {
    "clear.toml": RADIO.format(
        "20 cm", 'power = "1 mW"\n[[transmitter]]\nid = "b"\nfrequency = "5.5 GHz"\neirp = "1 W"'
    ),
    "over.toml": RADIO.format("20 cm", 'power = "100 W"'),
    "worn.toml": RADIO.format("5 mm", 'power = "1 W"'),
    "lacking.toml": RADIO.format("20 cm", ""),
    "bad.toml": RADIO.format("20 cm", 'power = "1 cm"'),
    # 100 mW at 20 cm gives 0.0199 mW/cm², so the printed figure is ten times too high.
    "table.csv": "Frequency (MHz),Power (dBm),Gain (dBi),Distance (cm),Power density (mW/cm2)\n2450,20,0,20,0.199\n",
    "ours.toml": 'format = 1\nid = "ours"\nedition = "1"\nrevision = 1\nextends = "fcc@2021"\n'
    '[values.density_limit]\ncite = "House rule 1"\nevidence = "primary"\nformula = "general_mpe.s / 100"\n',
}
RUNS = [
    *(f"check {name}.toml --rules fcc" for name in ("clear", "over", "worn", "lacking", "bad")),
    "explain clear.toml --rules fcc",
    "solve clear.toml --for distance --rules fcc",
    "audit table.csv --rules fcc",
    "import table.csv -o imported.toml",
    "report over.toml --rules fcc -o exhibit.md",
    "verify result.json",
    "rules list",
    "rules show fcc",
    "rules show fcc --at 900MHz",
    "rules lint ours.toml",
    "rules test eu",
    "rules diff fcc ours.toml",
    "rules impact fcc ours.toml clear.toml",
]
# Under these stand a user's names, or a rule set's.
NOT_KEYS = {"manifest", "default", "set", "given"}


def command_parts(name):
    """Read the commands and flags off the help. A flag that takes a value ends in "=". RUNS try the arguments."""
    text = run(f"{name.removeprefix('rfx')} --help")[1]
    options, _, commands = text.partition("Options:")[2].partition("Commands:")
    for word in re.findall(r"(?m)^  (\w+)  ", commands):
        yield name, word
        yield from command_parts(f"{name} {word}")
    for entry in re.split(r"(?m)^  (?=-)", options)[1:]:
        flags, value = re.match(r"(-[\w-]+(?:, -[\w-]+)*)(?: (\S+))?", entry).groups("")
        words = [f"{flag}=" if value else flag for flag in flags.split(", ")]
        choices = value.strip("<>[]").split("|") if "|" in value else []
        yield from ((name, word) for word in (*words, *(words[-1] + choice for choice in choices)))
        if "[required]" in entry:
            yield f"needs {name}", words[-1]


def json_keys(data, parent="top"):
    """Yield each key under its parent's name alone, so that the depth of a tree does not matter."""
    if isinstance(data, list):
        for item in data:
            yield from json_keys(item, parent)
    elif isinstance(data, dict) and parent not in NOT_KEYS:
        for key, value in data.items():
            yield f"{parent}.{key}"
            yield from json_keys(value, key)


def run(line):
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", write_through=True)
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        return cli.run(line.split()), out.buffer.getvalue().decode()


def output_parts():
    Path("result.json").write_text(run("check clear.toml --rules fcc --format json")[1], encoding="utf-8")
    for line in RUNS:
        code, out = run(f"{line} --format json")
        yield f"exit of rfx {line}", str(code)
        command = " ".join(line.split()[: 2 if line.startswith("rules") else 1])
        yield from ((f"JSON of rfx {command}", key) for key in json_keys(json.loads(out or "{}")))
    headings = run("check clear.toml --rules fcc --format csv")[1].splitlines()[0].split(",")
    yield from (("CSV of rfx check", f"{number}:{heading}") for number, heading in enumerate(headings, 1))


def function_parts(name, function):
    for number, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind is each.VAR_KEYWORD:
            (flags,) = typing.get_args(typing.get_type_hints(function)[each.name])
            yield from ((name, flag) for flag in flags.__annotations__)
            continue
        yield name, each.name
        if each.kind is each.POSITIONAL_OR_KEYWORD:
            yield name, f"{number}:{each.name}"
        if each.default is each.empty:
            yield f"needs {name}", each.name


def attributes(value, parent):
    """Yield the public attributes of an object, and those of the results within it."""
    if isinstance(value, list):
        for item in value:
            yield from attributes(item, parent)
    elif dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            if not field.name.startswith("_"):
                yield f"{parent}.{field.name}"
                yield from attributes(getattr(value, field.name), field.name)


def python_parts():
    for name in rfx.__all__:
        yield "rfexposure", name
        offered = getattr(rfx, name)
        if inspect.isfunction(offered):
            yield from function_parts(f"rfexposure.{name}", offered)
        elif inspect.isclass(offered):
            yield from ((f"rfexposure.{name}", each) for each in dir(offered) if not each.startswith("_"))
    device = rfx.load_device("clear.toml")
    answers = {
        "evaluate": rfx.evaluate(device, "fcc"),
        "explain": rfx.explain(device, "fcc"),
        "solve": rfx.solve(device, "distance", "fcc"),
        "evaluate_many": rfx.evaluate_many({"frequency [MHz]": [900], "eirp [W]": 1, "distance [m]": 1}, "fcc"),
    }
    try:
        rfx.load_device("bad.toml")
    except rfx.InputError as error:
        answers["InputError.diagnostics"] = error.diagnostics
    for name, answer in answers.items():
        yield from ((f"attributes of {name}", each) for each in attributes(answer, "top"))


def schema_keys(schema, schemas, parent="top", within=()):
    if reference := schema.get("$ref"):
        if reference not in within:
            yield from schema_keys(schemas[reference.split("/")[-1]], schemas, parent, (*within, reference))
        return
    for each in (*schema.get("anyOf", ()), *filter(None, [schema.get("items")])):
        yield from schema_keys(each, schemas, parent, within)
    for key, each in schema.get("properties", {}).items():
        yield f"{parent}.{key}"
        yield from schema_keys(each, schemas, key, within)


def route_parts():
    """The routes under /page/ are not public, and the description leaves them out."""
    description = create_app().openapi()
    schemas = description["components"]["schemas"]
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            name = f"{method.upper()} {path}"
            body = operation["requestBody"]["content"]["application/json"]["schema"]
            yield from ((name, key) for key in schema_keys(body, schemas))
            yield from ((f"needs {name}", key) for key in schemas[body["$ref"].split("/")[-1]].get("required", ()))
            for status, response in operation["responses"].items():
                yield name, status
                schema = response["content"].get("application/json", {}).get("schema", {})
                if status in ("200", "422"):
                    yield from ((f"{status} from {name}", key) for key in schema_keys(schema, schemas))


def surface():
    parts = defaultdict(set)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name, text in FILES.items():
            Path(name).write_text(text, encoding="utf-8")
        for owner, part in (*command_parts("rfx"), *output_parts(), *python_parts(), *route_parts()):
            parts[owner].add(part)
    return dict(parts)


def read_surface(path):
    lines = (line.partition(": ") for line in path.read_text(encoding="utf-8").splitlines())
    return {owner: set(parts.split()) for owner, _, parts in lines}


def breaches(released, now):
    """Return what a release offered and is gone, and what must now be given and did not have to be."""
    gone = {owner: parts - now.get(owner, set()) for owner, parts in released.items() if not owner.startswith("needs")}
    needed = (f"needs {owner}" for owner in released)
    demanded = {owner: now.get(owner, set()) - released.get(owner, set()) for owner in needed}
    return {owner: sorted(parts) for owner, parts in (gone | demanded).items() if parts}


if __name__ == "__main__":
    for owner, parts in surface().items():
        print(f"{owner}: {' '.join(sorted(parts))}")
