import ast
import re
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions

import rfexposure as rfx
from tests.support import ROOT

PACKAGE = ROOT / "engine" / "rfexposure"
LAYERS = [
    *("version", "caps", "progress", "answers", "diagnostics", "files", "units", "language"),
    *("documents", "rulebook", "devices", "intake", "assessment", "checking"),
    *("solving", "explaining", "auditing", "authoring"),
    *("reports", "exhibit", "workspace", "api", "web", "cli"),
]
SOURCES = {path.relative_to(PACKAGE): path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}


def module_name(path):
    return ".".join(("rfexposure", *path.with_suffix("").parts)).removesuffix(".__init__")


TREES = {module_name(path): ast.parse(text) for path, text in SOURCES.items()}


def imported(module):
    """The package's modules that one imports, inside functions too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in TREES)
        elif isinstance(node, ast.ImportFrom) and node.module in TREES:
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in TREES else node.module for name in names)


def layer(module):
    return LAYERS.index(module.split(".")[1])


def test_imports_point_one_way():
    modules = [module for module in TREES if module not in ("rfexposure", "rfexposure.__main__")]
    assert len(modules) > 50
    assert [
        f"{module} imports {used}" for module in modules for used in imported(module) if layer(used) > layer(module)
    ] == []


def test_there_is_no_import_circle():
    order = TopologicalSorter({module: set(imported(module)) for module in TREES}).static_order()
    assert set(order) == set(TREES)


def test_every_library_that_the_engine_imports_is_declared():
    def plain(name):
        return re.match(r"[\w-]+", name)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = set(map(plain, project["dependencies"]))
    nodes = [node for tree in TREES.values() for node in ast.walk(tree)]
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    libraries = {name.split(".")[0] for name in modules} - sys.stdlib_module_names - {"rfexposure"}
    providers = packages_distributions()
    assert "numpy" in libraries
    assert {name for name in libraries if declared.isdisjoint(map(plain, providers[name]))} == set()


def test_the_engine_names_no_regulator_and_runs_no_text_as_code():
    pattern = re.compile(r"\b(CFR|RSS-102|KDB|ICNIRP|Ofcom|FCC|ISED)\b|(?<![\w.])(eval|exec)\(")
    assert [f"{path}: {found[0]}" for path, text in SOURCES.items() if (found := pattern.search(text))] == []


def leaves_encoding_to_the_system(call):
    name = getattr(call.func, "attr", getattr(call.func, "id", ""))
    if any(keyword.arg == "encoding" for keyword in call.keywords):
        return False
    if name == "open":
        modes = [each.value for each in call.args if isinstance(each, ast.Constant)]
        is_text = not any("b" in str(mode) for mode in modes)
        return is_text and (bool(modes) or not call.args or isinstance(call.func, ast.Name))
    return isinstance(call.func, ast.Attribute) and name in ("read_text", "write_text")


def test_every_text_file_is_opened_with_an_encoding():
    """The default is a code page on Windows."""
    calls = [(module, node) for module, tree in TREES.items() for node in ast.walk(tree) if isinstance(node, ast.Call)]
    assert [f"{module}:{call.lineno}" for module, call in calls if leaves_encoding_to_the_system(call)] == []


def test_the_public_names_exist():
    assert {"load_device", "evaluate", "evaluate_many", "explain", "InputError"} <= set(rfx.__all__)
    assert all(getattr(rfx, name) for name in rfx.__all__)


def test_no_package_hides_a_public_function():
    """Importing a package binds its name in `rfexposure`, over any function of that name."""
    assert {path.stem for path in PACKAGE.iterdir()}.isdisjoint(rfx.__all__)
