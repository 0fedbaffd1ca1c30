"""The files in a folder that were not read, counted by the reason."""

from __future__ import annotations

from collections.abc import Sequence

from rfexposure.diagnostics import printable
from rfexposure.files.folders import PassedOver

_MOST_NAMED = 3


def passed_over_text(files: Sequence[PassedOver], every: bool = False) -> str:
    """List the files in a folder that were not read, counted by the reason."""
    by_reason: dict[str, list[str]] = {}
    for path, reason in files:
        by_reason.setdefault(reason, []).append(printable(str(path)))
    lines = [f"{len(files)} passed over:"]
    for reason, names in by_reason.items():
        shown = names if every else names[:_MOST_NAMED]
        line = f"  {len(names)} ({reason}): {', '.join(shown)}"
        if len(names) > len(shown):
            line += f" and {len(names) - len(shown)} more; --all lists them"
        lines.append(line)
    return "\n".join(lines)
