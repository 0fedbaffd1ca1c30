"""Tell a file that `rfx rules new` wrote, and that nobody has worked on since."""

from __future__ import annotations

from rfexposure.files import shipped
from rfexposure.files.source import Source

# What the templates give for the author to replace.
DRAFT_REASON = "What changed, and why."
DRAFT_TITLE = "DRAFT: the name of the regulation"
PLACEHOLDER = "FILL IN"

_HEAD = {"format", "kind", "id", "edition", "title", "revision", "revisions", "extends", "in_force", "examples"}


def is_untouched_draft(source: Source) -> bool:
    return _is_empty_amendment(source) or _is_invented_rule_set(source) or _is_unnamed_country(source)


def unfinished_lines(source: Source) -> list[int]:
    """List the lines on which the placeholder still stands, other than in a comment."""
    return [number for number, line in enumerate(source.text.split("\n"), 1) if PLACEHOLDER in line.partition("#")[0]]


def _is_unnamed_country(source: Source) -> bool:
    return "adopts" in source.data and str(source.data.get("title")).startswith(PLACEHOLDER)


def _is_empty_amendment(source: Source) -> bool:
    """Tell whether an amendment is as it was generated. A revision of the edition that it extends never counts, since
    it displaces no rules.
    """
    match source.data:
        case {"extends": parent, "id": id, "edition": edition} if parent == f"{id}@{edition}":
            return False
        case {"extends": _, "edition": _, "revisions": [{"reason": reason, "date": written}]}:
            dates_untouched = source.data.get("in_force") in (None, {"from": written})
            return reason == DRAFT_REASON and dates_untouched and source.data.keys() <= _HEAD
    return False


def _is_invented_rule_set(source: Source) -> bool:
    if source.data.get("title") != DRAFT_TITLE:
        return False
    template = (shipped.RULES / "templates" / "rule-set.txt").read_text(encoding="utf-8")
    return source.text.endswith(template[template.index("\nscope = ") :])
