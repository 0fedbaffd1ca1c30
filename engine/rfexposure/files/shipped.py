"""Locate the rules, schemas and examples that come with the program."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]

# A wheel carries the folders inside the package; a checkout has them beside engine/.
ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]
RULES = ROOT / "rules"
SCHEMAS = ROOT / "schemas"
EXAMPLES = ROOT / "examples"
