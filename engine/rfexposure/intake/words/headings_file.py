"""Describe the shape of a file with kind = "headings"."""

from __future__ import annotations

from typing import Any, Literal, TypeVar

from rfexposure.devices.manifest import Trial
from rfexposure.files.structure import Model, key

# Files that were written for an earlier release may have such a key.
_UNREAD = "It is accepted and has no effect."

M = TypeVar("M", bound=Model)


class MeaningModel(Model):
    headings: list[str] = key("Headings for it. Case, punctuation and the order of the words do not matter.", [])
    never: list[str] = key("Filler words that its heading may not have.", [])
    never_in: dict[str, list[str]] = key("The same, for a column in one unit.", {})
    words: dict[str, list[str]] = key("For a choice: what else a cell may call each one.", {})
    units: list[str] = key("For a printed result: one unit of each kind that it may be in.", [])
    essential: bool = key("A table with this column is a power table.", False)
    with_tolerance: str | None = key("The input that a cell with a ± stands for.", None)
    single: str | None = key("For a list: the input that one item on its own stands for.", None)
    second: str | None = key("What a second column of this kind holds.", None)
    second_if: list[str] = key("Words, one of which the second column's heading must have.", [])
    inclusive: list[str] = key("For a maximum: words which say that the tolerance is in it.", [])
    calculated: str | None = key("A formula of other inputs. A cell that is no higher only repeats it.", None)
    audited_as: str | None = key("The named value that rfx audit compares a calculated cell with.", None)
    audited_without: list[str] = key("Inputs that make that value another figure.", [])
    measured_if: list[str] = key("Words which say that a cell is not calculated.", [])
    worse: Literal["higher", "lower"] | None = key("Which figures give more exposure.", None)
    cues: list[str] = key("Phrases which make a figure in a sentence one of these.", [])
    hints: list[str] = key("The same, unless the sentence quotes the rules or is about something else.", [])
    covered_by: str | None = key("A formula for the figure of a row that one in a sentence is compared with.", None)
    example: str | None = key(_UNREAD, None)
    usual: list[str] = key("Values to try where the document states none. Its printed results must confirm one.", [])
    implied: dict[str, list[str]] = key("For a value: the names of test positions that stand for it.", {})
    usual_units: list[str] = key("Units to try for a column that has none. The document must confirm one.", [])
    alone_in: list[str] = key("Units which, as the whole of a heading, stand for this.", [])
    recomputed_as: list[str] = key("For a printed result: named values, any of which reproduces it.", [])
    recomputed_under: str | None = key("The rule set that has them, if the common library does not.", None)
    limit_under: str | None = key("For a printed limit: the rule set by which it gives a row's band.", None)
    worked_with: list[str] = key("For a printed result without a unit: signs in the formula that gives it.", [])
    scaled_by: list[str] = key("For a reported measurement: phrases in the headings of the factors in it.", [])
    within: dict[str, list[str]] = key("By input or form: words which say that this is taken off it already.", {})
    leaves_out: dict[str, list[str]] = key("By a word of its heading: words of a like column that is not read.", {})
    counts_chains: bool = key("It leaves open whether a power is that of one chain.", False)
    total: str | None = key("For a printed result: the sum that stands under it in a total row.", None)
    shares_unit: bool = key("For a value: other checks have its unit, so a lone limit is not taken for its.", False)
    any_check_if: list[str] = key("For a bare limit: words with which rfx audit looks for its check.", [])
    at: str | None = key('The input that "at 3 m" in the heading states.', None)
    alone: str | None = key("For a printed result: the input that it is in a table without a power.", None)
    of_device: bool = key("For a printed result: it is about all transmitters together.", False)


class TechnologyModel(Model):
    label: str | None = key("What results call it.", None)
    radio: str | None = key("Technologies with the same radio are modes of one modem or chip.", None)
    names: list[str] = key("Phrases that name it.", [])
    modes: list[str] = key("Names that are its modes under a title that names it.", [])
    modulations: list[str] = key("Those of its names beside which the same holds.", [])
    frequencies: list[str] = key("The named bands or ranges that it uses.", [])
    band: str | None = key('The named band that "Band 4" is, with # for the number.', None)
    numbered: dict[str, str] = key("The same, as a named band or a range for each number.", {})
    one_band_at_a_time: bool = key("Its bands are alternatives, as those of a cellular modem are.", False)
    ceiling: dict[str, str] = key("The inputs at which it is tried, if a document names it and has no row for it.", {})
    radio_for_each_band: bool = key("Its bands may be separate radios.", False)


class CautionModel(Model):
    phrases: list[str] = key("Phrases that multiply the exposure without giving a figure.")
    text: str = key("What they may mean, to follow the quotation.")
    margin: str | None = key('A formula for what a device must have to spare to be cleared, such as "6 dB".', None)
    when: str | None = key("A formula that is true of the rows that it may affect.", None)
    trial: Trial | None = key("What to try in place of a margin, as a manifest's doubts have it.", None)
    quoted: list[str] = key("Longer phrases that hold one of its phrases and mean something else.", [])
    unless: list[str] = key(_UNREAD, [])


class MilderModel(Model):
    instead: str = key("The value that is tried in its place.")
    question: str = key("What to ask if the verdict rests on it. {} stands for the value that was read.")


class BareModel(Model):
    before: list[str] = key("Phrases that lead up to such a number.", [])
    after: list[str] = key("Phrases that follow it.", [])


BareKind = Literal["count", "ratio", "gain", "distance", "duty_cycle"]
Role = Literal[
    "limit", "regulation", "equipment", "other", "tested", "at_most", "at_least", "partial", "extra_gain", "included",
    "applies_to", "in_order", "together", "negation", "conditions", "one_at_a_time", "whole_device", "all_radios",
    "all_bands", "all_antennas", "joins", "contrasts", "channel", "mode", "instance", "part", "caption",
    "radio", "people", "size", "electrical", "lowering", "tolerance", "numbering", "exposure", "summary",
    "ratio", "safe_distance",
]  # fmt: skip


class HeadingsFile(Model):
    """A headings file lists the words that labs use."""

    format: Literal[1] = key("The version of the file format: format = 1")
    kind: Literal["headings"] = key('kind = "headings"')
    filler: list[str] = key("Words that may stand in any heading.", [])
    telling: list[str] = key("Words of a label that make a bare number after it a figure to try.", [])
    switches: list[str] = key("Words that make an unknown column which says yes a question.", [])
    variants: list[str] = key("Words that make two columns of one power different figures.", [])
    yes: list[str] = key("What a cell holds to say yes.", [])
    no: list[str] = key("What a cell holds to say no.", [])
    links: list[str] = key("Words between a label and its figure.", [])
    channels: list[str] = key("Words before a channel's number in a cell of frequencies.", [])
    empty: list[str] = key("What a cell holds when it has no value.", [])
    remarks: list[str] = key("The first words of rows that are no data.", [])
    totals: list[str] = key("The names of rows that add up other rows.", [])
    spellings: dict[str, list[str]] = key("Other spellings of a word.", {})
    rule_sets: dict[str, list[str]] = key("Words that tie a printed result to a rule set.", {})
    columns: dict[str, MeaningModel] = key("What a column may hold, named as for --map.", {})
    precedence: list[str] = key("Inputs, in the order in which their cues count.", [])
    phrases: dict[Role, list[str]] = key("Phrases of sentences and names, by what they show.", {})
    cautions: dict[str, CautionModel] = key("Warnings without a figure, by id.", {})
    milder: dict[str, MilderModel] = key("By input: how to try a device without what makes its result milder.", {})
    bare: dict[BareKind, BareModel] = key("The words that make a number with no unit in a sentence one to try.", {})
    units: dict[str, list[str]] = key("For a unit: its other spellings.", {})
    clause_numbers: list[str] = key("The numbers of clauses that look like figures. ? stands for a digit.", [])
    quotations: dict[str, list[str]] = key("By clause: its figures, in the order in which it has them.", {})
    derived: list[str] = key("The values of the common library that labs print.", [])
    thresholds: dict[str, list[str]] = key("The rule sets that labs work to, each with formulas for powers.", {})
    numbers: dict[str, int] = key("Numbers in words.", {})
    technologies: dict[str, TechnologyModel] = key("Radio technologies, by id.", {})
    bands: dict[str, list[str]] = key("For a frequency range: what labs call it.", {})


def overlaid(earlier: M, later: M, **joined: Any) -> M:
    """Lay a later file's entry over an earlier one. Its keys replace those, but for the `joined` ones."""
    return earlier.model_copy(update={name: getattr(later, name) for name in later.model_fields_set} | joined)
