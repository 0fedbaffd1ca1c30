"""Define the results of an assessment. The fields are those of the JSON result, whose schema is generated from them."""

from __future__ import annotations

import datetime
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import Any, Literal, TypeVar

from pydantic.json_schema import SkipJsonSchema

from rfexposure.answers import Question
from rfexposure.assessment.verdicts import STATUSES, VERDICTS, Status, Verdict
from rfexposure.files.source import Source
from rfexposure.rulebook.sources import file_name

# Whatever JSON can hold, and an object of such values.
Json = Any
JsonObject = dict[str, Json]

# Metadata for a field that the JSON leaves out when it is empty, and for one in which false or zero is an answer.
OPTIONAL = {"omitted": "empty"}
UNLESS_NULL = {"omitted": "null"}
# Metadata for a field that only the terminal and the workbench read.
NOT_STORED = {"omitted": "always"}


@cache
def _fields(kind: type) -> list[tuple[str, str | None]]:
    return [(each.name, each.metadata.get("omitted")) for each in fields(kind) if each.metadata != NOT_STORED]


def plain(value: object) -> Json:
    """Convert a result to JSON types. A date in a manifest becomes text, which a text input reads alike."""
    if value is None or isinstance(value, str | float | int):
        return value
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if is_dataclass(value):
        return _plain_fields(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    assert isinstance(value, Mapping)
    return {name: plain(item) for name, item in value.items()}


def _plain_fields(record: object) -> JsonObject:
    content = {}
    kind: type = type(record)
    for name, omitted in _fields(kind):
        item = getattr(record, name)
        if omitted is None or item or (omitted == "null" and item is not None):
            content[name] = plain(item)
    return content


class Serialisable:
    __slots__ = ()

    def to_dict(self) -> JsonObject:
        return _plain_fields(self)

    def to_json(self) -> str:
        """Write the result as one line of ASCII, which any console can carry."""
        return json.dumps(self.to_dict(), allow_nan=False)


@dataclass(slots=True)
class CheckResult:
    """A check's result is at its own worst frequency. It has `ratio` and `margin_db` only when met or not met."""

    id: str
    status: Status
    frequency_mhz: float | None
    value: float | None
    limit: float | None
    unit: str
    ratio: float | None
    margin_db: float | None
    kind: Literal["limit", "exemption"]
    cite: str | None
    needs: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    reason: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class ModeResult:
    """A mode's result is for one antenna. `worst` is the deciding check or nearest exemption, at its frequency."""

    transmitter: str
    mode: str
    index: int
    verdict: Verdict
    decided_by: str | None
    frequency_mhz: float | None
    range_mhz: tuple[float, float] | None
    worst: CheckResult | None
    checks: list[CheckResult]
    needs: tuple[str, ...] = ()
    antenna: str | None = field(default=None, metadata=OPTIONAL)
    band: str | None = field(default=None, metadata=OPTIONAL)
    unverified: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    margin_met: bool | None = field(default=None, metadata=UNLESS_NULL)


@dataclass(slots=True)
class Term:
    """A term is a transmitter's largest share of a sum. `ratio` is null if it has no term at some point."""

    transmitter: str
    mode: str
    index: int
    frequency_mhz: float | None
    ratio: float | None
    antenna: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class SumResult:
    """A sum's result is for one group. The ratio of a limit that failed on its known terms alone is the sum of those.

    Of a sum over pairs, `terms` is the worst pair, each in `term_unit`, and `apart_mm` the distance between them.
    """

    id: str
    status: Status
    ratio: float | None
    margin_db: float | None
    kind: Literal["limit", "exemption"]
    cite: str | None
    terms: list[Term]
    needs: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    reason: str | None = field(default=None, metadata=OPTIONAL)
    term_unit: str | None = field(default=None, metadata=OPTIONAL)
    apart_mm: float | None = field(default=None, metadata=UNLESS_NULL)


@dataclass(slots=True)
class GroupResult:
    """A group's result is for transmitters that run together. `worst` is the deciding sum, or the nearest exemption."""

    transmitters: list[str]
    verdict: Verdict
    decided_by: str | None
    worst: SumResult | None
    checks: list[SumResult]
    needs: tuple[str, ...] = ()
    unverified: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    margin_met: bool | None = field(default=None, metadata=UNLESS_NULL)


@dataclass(slots=True)
class FileDigest:
    """A digest names a rule file, and has the SHA-256 of its text as UTF-8 with Unix line ends."""

    file: str
    sha256: str


def file_digests(files: Iterable[Source]) -> list[FileDigest]:
    return [FileDigest(file_name(source), source.sha256) for source in files]


@dataclass(slots=True)
class RuleSetResult:
    """A rule set's result judges the device. `sha256` covers all of `files`: its own and those that it rests on.

    `withheld` says why nothing can be cleared, and `rule_warnings` what else is amiss in a team's rule files. Both are
    among the `notes` too. `rests_on` names, in a few words each, the faults of those files that the verdict is given in
    spite of. `headlines` names the checks and sums whose figures the field talks in. `reference` is a short digest of
    the inputs, rules, policy and date, which an exhibit prints so that its result can be found.
    """

    rule_set: str
    edition: str
    revision: int
    sha256: str
    title: str
    file: str
    files: list[FileDigest]
    verdict: Verdict
    modes: list[ModeResult]
    groups: list[GroupResult]
    notes: list[str]
    reference: str = field(default="", metadata=OPTIONAL)
    withheld: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    rule_warnings: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    rests_on: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    headlines: tuple[str, ...] = field(default=(), metadata=OPTIONAL)
    margin_met: bool | None = field(default=None, metadata=UNLESS_NULL)
    # Those of the notes that the manifest or the rules mark as warnings, which are for a reviewer too.
    stated_warnings: SkipJsonSchema[list[str]] = field(default_factory=list, compare=False, metadata=NOT_STORED)

    @property
    def name(self) -> str:
        return f"{self.rule_set}@{self.edition}"

    @property
    def rows(self) -> list[ModeResult | GroupResult]:
        return [*self.modes, *self.groups]


@dataclass(slots=True)
class PolicyUsed:
    """The policy used is the one on tolerances. `sha256` covers all of `files`."""

    id: str
    revision: int
    sha256: str
    file: str
    files: list[FileDigest]


@dataclass(slots=True)
class Inputs:
    """The inputs are all that is needed to assess the device again. `replaced` holds what `set` took the place of."""

    manifest: JsonObject
    default: JsonObject
    set: JsonObject
    replaced: dict[str, list[str]]
    margin: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class OpenFigure:
    """An open figure in a lab's document could undo a clear verdict. `text` is the document's own words."""

    text: str
    place: str
    question: str
    # Which of the manifest's doubts it is, from 0.
    number: SkipJsonSchema[int] = field(default=0, metadata=NOT_STORED)


@dataclass(slots=True)
class ReadingResult:
    """A reading's result says how far it can be trusted. `confirm` is the code that settles what is open."""

    state: Literal["checked", "open", "confirmed"]
    open: list[OpenFigure]
    confirm: str | None = field(default=None, metadata=OPTIONAL)


@dataclass(slots=True)
class Result(Serialisable):
    """A result judges a device under the selected rule sets.

    Given a design margin, `margin_met` says here, and for each rule set, mode and group, whether it is clear and would
    still be with that much more power.
    """

    format: Literal[1]
    device: str
    verdict: Verdict
    results: list[RuleSetResult]
    policy: PolicyUsed
    as_of: str
    strict: bool
    engine_version: str
    inputs: Inputs
    margin_met: bool | None = field(default=None, metadata=UNLESS_NULL)
    reading: ReadingResult | None = field(default=None, metadata=OPTIONAL)
    # For a device from a document: what was taken, in one line, and what is asked, and the notes that ask it.
    taken: SkipJsonSchema[str] = field(default="", metadata=NOT_STORED)
    questions: SkipJsonSchema[list[Question]] = field(default_factory=list, metadata=NOT_STORED)
    asking_notes: SkipJsonSchema[list[str]] = field(default_factory=list, metadata=NOT_STORED)


AnyResult = TypeVar("AnyResult", bound=ModeResult | GroupResult | CheckResult | SumResult)


def severity(result: ModeResult | GroupResult | CheckResult | SumResult) -> tuple[int, float]:
    """Give the key that orders results from best to worst: by verdict or status, and then by ratio."""
    if isinstance(result, CheckResult | SumResult):
        return STATUSES.index(result.status), result.ratio or 0.0
    ratio = result.worst.ratio if result.worst else None
    return VERDICTS.index(result.verdict), ratio or 0.0


def worst_of(results: Iterable[AnyResult]) -> AnyResult:
    """Pick the worst of some modes and groups, or of some checks and sums. The first wins a tie."""
    return max(results, key=severity)
