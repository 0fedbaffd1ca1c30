"""The record of what each shipped rule file held at each revision.

    python -m tests.revisions

adds new files and new revisions to it, and refuses changed content under a revision that it already has. The digest is
the one that results print, so it covers what a file includes and extends too.
"""

import json
import sys
from pathlib import Path

from rfexposure.rulebook.catalog import Catalog, identity, revision_of
from rfexposure.rulebook.naming import known_files
from rfexposure.rulebook.ruleset import digest

RECORD = Path(__file__).parent / "data" / "revisions.json"


def shipped_digests():
    """By identity, or for a library by file, so that moving a rule set's file does not make it new."""
    catalog = Catalog()
    catalog.folders = []
    return {
        (identity(source) if "id" in source.data else source.name): (
            revision_of(source),
            digest(catalog.layers(source)),
        )
        for source in known_files(catalog)
    }


def read_record(path=RECORD):
    return json.loads(path.read_text(encoding="utf-8"))["files"] if path.exists() else {}


def refusals(record, digests):
    for name, (revision, sha256) in digests.items():
        latest = max(map(int, record.get(name, {})), default=0)
        if revision < max(latest, 1) or record.get(name, {}).get(str(revision), sha256) != sha256:
            yield (
                f"{name}: it, or a file that it rests on, has changed since revision {latest} was recorded. "
                f"Set revision = {latest + 1}, add that to `revisions` with its date and reason, "
                "and run python -m tests.revisions"
            )


def unrecorded(record, digests):
    return [name for name, (revision, _) in digests.items() if str(revision) not in record.get(name, {})]


def update(digests, path=RECORD):
    record = read_record(path)
    if refused := list(refusals(record, digests)):
        sys.exit("\n".join(refused))
    for name in unrecorded(record, digests):
        revision, sha256 = digests[name]
        record.setdefault(name, {})[str(revision)] = sha256
        print(f"recorded {name} revision {revision}")
    content = {"format": 1, "files": dict(sorted(record.items()))}
    path.write_text(json.dumps(content, indent=2) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    update(shipped_digests())
