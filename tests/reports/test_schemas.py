import json
import tomllib

import pytest
from jsonschema import Draft202012Validator

from rfexposure.reports.schemas import schemas
from rfexposure.rulebook.catalog import Catalog
from rfexposure.rulebook.sources import kind_of
from rfexposure.rulebook.vocabulary import vocabulary
from tests.rule_edits import device, example_with
from tests.support import FILED, ROOT

SCHEMA_OF = {"rule-set": "rule-file", "library": "rule-file", "policy": "policy", "examples": "examples"}
RULE_FILES = [source for source in Catalog().files if kind_of(source) in SCHEMA_OF]
MANIFESTS = [
    path for path in sorted((ROOT / "examples").rglob("*.toml")) if "[[transmitter]]" in path.read_text("utf-8")
]


def published(name):
    return json.loads((ROOT / "schemas" / f"{name}.schema.json").read_text(encoding="utf-8"))


def faults(name, content):
    content = tomllib.loads(content) if isinstance(content, str) else content
    errors = Draft202012Validator(published(name)).iter_errors(json.loads(json.dumps(content, default=str)))
    return [f"{error.json_path}: {error.message}" for error in errors]


def test_the_published_schemas_are_current():
    on_disk = {path.name: path.read_text(encoding="utf-8") for path in (ROOT / "schemas").glob("*.json")}
    assert [name for name, text in schemas().items() if on_disk.pop(name, None) != text] == [], "run make schemas"
    assert not on_disk


@pytest.mark.parametrize("name", ["manifest", "rule-file", "policy", "examples"])
def test_editors_get_a_description_of_every_key(name):
    schema = published(name)
    Draft202012Validator.check_schema(schema)
    undescribed = [
        key
        for owner in (schema, *schema["$defs"].values())
        for key, about in owner.get("properties", {}).items()
        if not (about.get("description") or schema["$defs"][about["$ref"].rpartition("/")[2]].get("description"))
    ]
    assert undescribed == []


def test_a_manifest_may_state_every_shipped_input_on_every_level():
    for level in ("DeviceSection", "Transmitter", "Mode", "Antenna"):
        assert published("manifest")["$defs"][level]["properties"].keys() >= vocabulary(Catalog()).inputs.keys()


@pytest.mark.parametrize("source", RULE_FILES, ids=lambda source: source.name)
def test_a_shipped_rule_file_names_its_schema_and_meets_it(source):
    name = SCHEMA_OF[kind_of(source)]
    link = source.text.splitlines()[0].removeprefix("#:schema ")
    assert (source.path.parent / link).resolve() == (ROOT / "schemas" / f"{name}.schema.json").resolve()
    assert faults(name, source.data) == []


@pytest.mark.parametrize("path", MANIFESTS, ids=lambda path: path.name)
def test_an_example_manifest_meets_the_schema(path):
    assert faults("manifest", path.read_text(encoding="utf-8")) == []


def test_a_real_result_and_an_export_meet_their_schemas(cli):
    assert faults("result", cli("check", FILED / "3-wifi-sub-ghz.toml", "--format", "json").json) == []
    assert faults("rule-file", cli("rules", "export", "ised@6").out) == []
    assert faults("policy", cli("rules", "export", "plus-1-db").out) == []


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("manifest", device("D", "16")),
        ("manifest", device("D", "16 dBm", more='population = "public"')),
        ("rule-file", example_with(("limit = ", "limt = "))),
        ("rule-file", example_with(('evidence = "primary"', 'evidence = "good"'))),
        ("rule-file", example_with(('power = "1 W"', "power = 1"))),
    ],
)
def test_a_slip_is_flagged(name, text):
    assert faults(name, text)
    assert faults("manifest", device("D", "16 dBm")) == faults("rule-file", example_with()) == []
