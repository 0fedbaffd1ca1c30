"""Keep issued exhibits for good, and say whether each still describes its product under today's rules."""

from __future__ import annotations

import hashlib
import io
import json
import os
import re
import shutil
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

from rfexposure import caps
from rfexposure.assessment.results import JsonObject, RuleSetResult
from rfexposure.checking.assessor import Assessor
from rfexposure.devices.cases import Plan, plan
from rfexposure.devices.device import Device
from rfexposure.diagnostics import InputError, Place, refusal
from rfexposure.files.folders import is_issued_exhibit
from rfexposure.files.output import write_whole
from rfexposure.files.source import Source
from rfexposure.files.structure import Model
from rfexposure.files.text import read_bytes
from rfexposure.rulebook.ruleset import RuleSet
from rfexposure.rulebook.sources import identity, revision_entry
from rfexposure.workspace.file_tree import FileTree, numbered
from rfexposure.workspace.history import Change, Moment, changes_between, facts_of, read_record
from rfexposure.workspace.rewriting import first_written

ISSUED = "issued"
_RECORD, _RESULT = "issued.toml", "result.json"
# The last lines of each part of an exhibit say this. Spaces are taken out first, since a line may break anywhere.
_REFERENCES = re.compile(r"Calculatedwithrfexposure.{1,250}?Reference((?:[0-9A-F]{8},?)+)")

State = Literal["current", "product-changed", "rules-changed"]


class IssueRecord(Model):
    """This records who issued an exhibit, and when. `rules_content` digests the rules and policy without comments."""

    format: Literal[1] = 1
    kind: Literal["issued"] = "issued"
    product: str
    device: str
    rule_set: str
    edition: str
    reference: str
    by: str
    at: Moment
    exhibit: str
    rules_content: str


class Issue(NamedTuple):
    """An issue is one issued exhibit. `folder` is the name of its folder within issued/."""

    folder: str
    record: IssueRecord

    @property
    def rule_set(self) -> str:
        return f"{self.record.rule_set}@{self.record.edition}"

    @property
    def file(self) -> str:
        return f"{ISSUED}/{self.folder}/{self.record.exhibit}"


class IssueStatus(NamedTuple):
    """This says how an issued exhibit stands today. `then` is its verdict, and `now` is today's, if there is one."""

    issue: Issue
    state: State
    changes: list[Change]
    then: str
    now: str | None

    @property
    def summary(self) -> str:
        if self.state == "current":
            return "Current."
        cause = "the product" if self.state == "product-changed" else "the rules"
        verdict = (
            f"is still {self.now}" if self.now == self.then else f"was {self.then}, and is now {self.now or 'unknown'}"
        )
        return f"Out of date: {cause} changed. The verdict {verdict}."


class IssuedExhibits:
    """Each exhibit lies with its result and its record in a folder of its own, which appears whole or not at all."""

    def __init__(self, tree: FileTree) -> None:
        self._tree = tree

    def read(self) -> tuple[list[Issue], list[InputError]]:
        """Give every issued exhibit, the oldest first, and the faults of those whose record cannot be read."""
        issues, faults = [], []
        top = self._tree.root / ISSUED
        for folder in sorted(self._tree.unlinked(top).iterdir()) if top.is_dir() else ():
            if is_issued_exhibit(folder.name):
                try:
                    record = read_record(IssueRecord, self._tree.unlinked(folder / _RECORD))
                    issues.append(Issue(folder.name, record))
                except InputError as error:
                    faults.append(error)
        return sorted(issues, key=lambda each: each.record.at), faults

    def add(self, record: IssueRecord, exhibit: bytes, result: str) -> Issue:
        top = self._tree.path(ISSUED)
        wanted = PurePosixPath(f"{record.at:%Y-%m-%d}-{PurePosixPath(record.exhibit).stem}-ref-{record.reference}")
        draft = top / f".rfx-{os.urandom(6).hex()}"
        try:
            draft.mkdir(parents=True)
            write_whole(draft / record.exhibit, exhibit)
            write_whole(draft / _RESULT, f"{result}\n".encode())
            write_whole(draft / _RECORD, first_written(record.model_dump(mode="json"), _RECORD))
            name = next(str(each) for each in numbered(wanted) if not os.path.lexists(top / each))
            draft.rename(top / name)  # which fails if another computer has taken the name meanwhile
        except OSError as error:
            remedy = "check that you may write in the folder, and issue it again"
            raise refusal(
                "unwritable-file", Place(str(top), 1), f"cannot write there: {error.strerror}", remedy
            ) from None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return Issue(name, record)

    def status(
        self, issue: Issue, assessor: Assessor, device: Device, today: tuple[RuleSet, RuleSetResult] | None
    ) -> IssueStatus:
        """Hold an exhibit against its product. `today` is None if its rule set can no longer be used."""
        path = self._tree.root.joinpath(ISSUED, issue.folder, _RESULT)
        if path.is_symlink():  # its folder was checked when the record was read
            raise _damaged(path)
        try:
            stored = json.loads(read_bytes(path, caps.UNPACKED_BYTES))
            then = stored["results"][0]["verdict"]
            if today is None:
                gone = Change(where=f"the rule set {issue.record.rule_set}", old="")
                return IssueStatus(issue, "rules-changed", [gone], then, None)
            rule_set, outcome = today
            of_product = _product_changes(stored["inputs"], assessor, device, rule_set)
            same_rules = issue.record.rules_content == rules_content(rule_set)
            of_rules = [] if same_rules else list(_rule_changes(stored, rule_set))
        except InputError:
            raise
        except (ValueError, LookupError, TypeError):
            raise _damaged(path) from None
        state: State = "current" if same_rules and then == outcome.verdict else "rules-changed"
        return IssueStatus(
            issue, "product-changed" if of_product else state, of_product + of_rules, then, outcome.verdict
        )


def _damaged(path: Path) -> InputError:
    remedy = "put it back from a backup or from version control, or move its folder out of issued/"
    return refusal("bad-result", Place(str(path), 1), "the result of an issued exhibit is damaged", remedy)


@lru_cache(maxsize=64)
def rules_content(rule_set: RuleSet) -> str:
    """Give a digest of what a rule set and its policy say, which no comment or layout changes."""
    content = [source.data for source in (*rule_set.files, *rule_set.policy_files)]
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()


def _rule_changes(stored: JsonObject, rule_set: RuleSet) -> Iterator[Change]:
    then, revision = stored["results"][0], rule_set.header.revision or 0
    old, new = (
        f"{then['rule_set']}@{then['edition']} revision {then['revision']}",
        f"{rule_set.name} revision {revision}",
    )
    if old != new:
        reason = (revision_entry(rule_set.source, revision) or {}).get("reason")
        yield Change(where="", what="rules", old=old, new=f"{new} ({reason})" if reason else new)
    policy = identity(rule_set.policy_files[-1]) if rule_set.policy_files else stored["policy"]["id"]
    if policy != stored["policy"]["id"]:
        yield Change(where="", what="policy", old=stored["policy"]["id"], new=policy)
    elif old == new:
        files = (*then["files"], *stored["policy"]["files"])
        used, digests = {Path(each["file"]).name: each["sha256"] for each in files}, {each["sha256"] for each in files}
        for source in (*rule_set.files, *rule_set.policy_files):
            if source.sha256 not in digests:
                name = Path(source.name).name
                yield Change(where=name, what="sha256", old=used.get(name, "")[:12], new=source.sha256[:12])


def _product_changes(inputs: JsonObject, assessor: Assessor, device: Device, rule_set: RuleSet) -> list[Change]:
    """Compare only what the rule set is given: the cases of its market, and the inputs that it declares."""
    data = device.source.data
    if not (inputs["default"] or inputs["set"]) and inputs["manifest"] == data:
        return []
    selection, now = assessor.prepare(device)
    earlier = Device(Source(device.source.name, inputs["manifest"]))
    try:
        then = plan(earlier, selection.vocabulary, inputs["default"], inputs["set"])
    except InputError as error:
        return [Change(where="", what="inputs", old=f"unusable today ({error.diagnostics[0].message})", new="usable")]
    return changes_between(*(facts_of(_parts(each.under(rule_set), rule_set)) for each in (then, now)))


def _parts(own: Plan, rule_set: RuleSet) -> Iterator[tuple[str, dict[str, str]]]:
    present = {case.transmitter for case in own.cases}
    rivals = (sorted(present.intersection(each)) for each in own.maybe_alternatives)
    whole = {
        "name": own.device.name,
        "policy": own.device.setting("policy"),
        "simultaneous": "; ".join(sorted({" + ".join(sorted(group)) for group in own.groups})),
        "maybe_alternatives": "; ".join(" or ".join(each) for each in rivals if len(each) > 1),
        "questions": " ".join([*own.questions, *own.cautions]),
    }
    yield "", {name: text for name, text in whole.items() if text}
    for case in own.cases:
        # A mode or antenna with no name is numbered, and one added for another market may move that number.
        names = (
            re.sub(r"^(mode|antenna) \d+$", r"\1", each) for each in (case.transmitter, case.mode, case.antenna or "")
        )
        stated = {name: each.text for name, each in case.settings.items() if name in rule_set.inputs}
        yield " ".join(dict.fromkeys(filter(None, names))), stated


def references_in(content: bytes, name: str) -> list[str]:
    """Find the references that one of our exhibits prints, in any format, even after it was signed and saved again."""
    text = ""
    with suppress(InputError, zipfile.BadZipFile, OSError, RuntimeError):  # the reader of documents reports these
        text = _bare_text(content, name)
    found = _REFERENCES.findall(re.sub(r"<[^<>]*>|[\s\\]", "", text))
    return list(dict.fromkeys(each for listed in found for each in re.findall("[0-9A-F]{8}", listed)))


def _bare_text(content: bytes, name: str) -> str:
    if content.startswith(b"%PDF"):
        from rfexposure.documents.pdf import page_texts

        return "".join(page_texts(content, name)).replace("<", "")
    if not content.startswith(b"PK"):
        return content.decode(errors="replace")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = [each for each in ("word/document.xml", "xl/sharedStrings.xml") if each in archive.namelist()]
        return "".join(archive.open(each).read(caps.UNPACKED_BYTES).decode(errors="replace") for each in parts)
