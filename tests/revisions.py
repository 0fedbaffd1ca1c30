"""What each release shipped, and whether a rule file has changed since without a new revision.

    make archive

puts the shipped rule files in rules/released/, in the archive of the version that version.py names. That archive is
replaced each time. Raising the version after a release is what keeps it for good.
"""

import zipfile

from rfexposure.files import shipped
from rfexposure.rulebook.catalog import Catalog, known_files
from rfexposure.rulebook.compat import archived_digests, earlier_releases
from rfexposure.rulebook.sources import digest, identity, revision_of
from rfexposure.version import __version__


def shipped_catalog(release=None):
    catalog = Catalog(release=release)
    catalog.folders = []
    return catalog


def digests(catalog):
    """The revision, and the digest that results print. By identity, so that moving a file does not make it new."""
    return {
        (identity(source) if "id" in source.data else source.name): (
            revision_of(source),
            digest(catalog.layers(source)),
        )
        for source in known_files(catalog)
    }


def unrevised(release):
    """The files that differ from a release's, in themselves or in what they rest on, with no higher revision."""
    then, now = digests(shipped_catalog(release)), digests(shipped_catalog())
    return {name for name in then if now[name] != then[name] and now[name][0] <= then[name][0]}


def files_to_archive():
    catalog = shipped_catalog()
    return [*catalog.of_kind("defaults"), *known_files(catalog)]


def holds_the_shipped_rules(path):
    return archived_digests(path) == {source.sha256 for source in files_to_archive()}


def archive(path):
    sources = files_to_archive()  # first, so that a file that does not parse leaves the old archive whole
    with zipfile.ZipFile(path, "w") as members:
        for source in sources:
            members.writestr(zipfile.ZipInfo(source.name), source.text, zipfile.ZIP_DEFLATED)


if __name__ == "__main__":
    present = shipped.RULES / "released" / f"{__version__}.zip"
    if any(map(holds_the_shipped_rules, earlier_releases())):
        present.unlink(missing_ok=True)
    else:
        archive(present)
