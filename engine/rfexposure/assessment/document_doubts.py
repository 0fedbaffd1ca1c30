"""Try the doubts that a lab's document leaves. One with which the device stays clear is harmless; any other is open."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from rfexposure import caps
from rfexposure.answers import Answer, Question
from rfexposure.assessment.conclusions import grouping_questions, withheld
from rfexposure.assessment.results import OpenFigure, ReadingResult, Result, RuleSetResult
from rfexposure.assessment.verdicts import VERDICTS, Verdict, is_clear, worst
from rfexposure.devices.cases import Plan
from rfexposure.devices.manifest import Doubt, Reading, Trial
from rfexposure.devices.trials import Trials
from rfexposure.diagnostics import InputError
from rfexposure.rulebook.inputs import Vocabulary
from rfexposure.units.display import counted, listed

MOST_QUESTIONS = 3
_BATCH_CASES = 2_000
_ONLY_WITH_OTHERS = " It matters only together with other figures."

# A judge gives the verdict of each plan under one rule set.
Judge = Callable[[Sequence[Plan]], list[Verdict]]


def weigh_reading(plan: Plan, result: Result, judges: Sequence[tuple[Plan, Judge]], vocabulary: Vocabulary) -> None:
    """Withhold each clear verdict that a doubt could undo, unless a person has confirmed this reading.

    Each judge comes with the plan of its rule set's market.
    """
    reading = plan.reading
    assert reading
    doubts, is_confirmed = reading.doubts, reading.confirmed == plan.code
    result.taken = _what_was_taken(plan, reading)
    settled = {
        number: f"Confirmed {doubt.settled} not to change the reading. {_question(doubt, doubt.question).text}"
        for number, doubt in enumerate(doubts)
        if doubt.settled and doubt.settled.code == plan.code
    }
    # What is asked about each doubt that is open under any rule set, by its number.
    found: dict[int, str] = {}
    has_settled = False
    for outcome, (in_market, judge) in zip(result.results, judges, strict=True):
        own = {number: doubt.question for number, doubt in enumerate(doubts) if not doubt.trials}
        if is_clear(outcome.verdict):
            own |= _DoubtSearch(doubts, Trials(in_market, vocabulary), judge).open_doubts()
        has_settled |= not settled.keys().isdisjoint(own)
        outcome.notes[:0] = _first_few([settled[number] for number in own if number in settled], "settled")
        unsettled = [number for number in own if number not in settled]
        questions = [_question(doubts[number], found.setdefault(number, own[number])).text for number in unsettled]
        result.asking_notes += _note(plan, reading, outcome, questions)
        outcome.notes.insert(0, result.taken)
    result.verdict = worst(outcome.verdict for outcome in result.results)
    if found and not is_confirmed:
        figures = [OpenFigure(doubts[each].text, doubts[each].place, asked, each) for each, asked in found.items()]
        result.reading = ReadingResult("open", figures, plan.code)
        result.questions = [_question(doubts[number], asked) for number, asked in found.items()]
    else:
        is_looked_at = is_confirmed or has_settled or reading.is_reviewed(plan.code)
        result.reading = ReadingResult("confirmed" if is_looked_at else "checked", [])
    grouping = (question for outcome in result.results for question in grouping_questions(plan, outcome.groups))
    result.questions[:0] = dict.fromkeys(grouping)
    result.asking_notes += (question.text for question in result.questions)


class _DoubtSearch:
    """The search finds the doubts that could undo a clear verdict under one rule set."""

    def __init__(self, doubts: list[Doubt], trials: Trials, judge: Judge) -> None:
        self.doubts = doubts
        self.trials = trials
        self.judge = judge
        self._cases_left = caps.TRIAL_CASES

    def open_doubts(self) -> dict[int, str]:
        """Try each doubt alone, and then the harmless ones together. Give the open ones' questions, the worst first."""
        distinct = {repr(trial): trial for doubt in self.doubts for trial in doubt.trials}
        verdicts = dict(zip(distinct, self._verdicts([trial] for trial in distinct.values()), strict=True))
        alone = {
            number: worst(verdicts[repr(trial)] for trial in doubt.trials)
            for number, doubt in enumerate(self.doubts)
            if doubt.trials
        }
        harmful = [number for number, verdict in alone.items() if not is_clear(verdict)]
        harmful.sort(key=lambda number: -VERDICTS.index(alone[number]))
        harmless = [number for number, verdict in alone.items() if is_clear(verdict)]
        remarks = dict.fromkeys(harmful, "") | dict.fromkeys(self._harmful_together(harmless), _ONLY_WITH_OTHERS)
        return {number: self.doubts[number].question + remark for number, remark in remarks.items()}

    def _harmful_together(self, numbers: list[int]) -> list[int]:
        """Give the doubts without any one of which the device would be clear, or all of them if no one decides."""
        if len(numbers) < 2 or self._are_clear([numbers])[0]:
            return []
        without_each = [[other for other in numbers if other != number] for number in numbers[: caps.LIST_LENGTH]]
        return [
            number for number, clear in zip(numbers, self._are_clear(without_each), strict=False) if clear
        ] or numbers

    def _are_clear(self, combinations: list[list[int]]) -> list[bool]:
        """Try each combination of doubts by its first trials and by its last, since a figure is one thing at a time."""
        sets = ([self.doubts[number].trials[end] for number in each] for each in combinations for end in (0, -1))
        verdicts = self._verdicts(map(self._worst_of_each_kind, sets))
        return [is_clear(worst(pair)) for pair in zip(verdicts[::2], verdicts[1::2], strict=True)]

    def _worst_of_each_kind(self, trials: list[Trial]) -> list[Trial]:
        """Keep only the worst of several values that the trials give one input."""
        kinds: dict[Hashable, tuple[float, Trial]] = {}
        for trial in trials:
            kind: Hashable = repr(trial)
            severity = 0.0
            for name, setting in self.trials.settings(trial.set).items():
                if len(trial.set) == 1 and isinstance(setting.value, float):
                    kind = name, tuple(trial.transmitters), bool(trial.at_least)
                    severity = self.trials.severity(name, setting.value)
            if kind not in kinds or severity > kinds[kind][0]:
                kinds[kind] = severity, trial
        return [trial for _, trial in kinds.values()]

    def _verdicts(self, sets: Iterable[list[Trial]]) -> list[Verdict]:
        """Give the verdict under each set of trials. One that is too large to try is not clear."""
        verdicts: list[Verdict] = []
        for batch in self._batches(sets):
            try:
                verdicts += self.judge(batch) if self._cases_left >= 0 else ["incomplete"] * len(batch)
            except InputError:
                verdicts += ["incomplete"] * len(batch)
        return verdicts

    def _batches(self, sets: Iterable[list[Trial]]) -> Iterator[list[Plan]]:
        batch: list[Plan] = []
        size = 0
        for trials in sets:
            batch.append(self.trials.applied(trials if self._cases_left >= 0 else []))
            size += len(batch[-1].cases)
            if size > _BATCH_CASES:
                self._cases_left -= size
                yield batch
                batch, size = [], 0
        if batch:
            yield batch


def _question(doubt: Doubt, asked: str) -> Question:
    quotation = f'"{doubt.text}" ' if doubt.text else ""
    answers = tuple(Answer("map", (each.map,), each.label) for each in doubt.answers)
    # A doubt with trials and no text is about the inputs, and not about a place.
    where = f"At {doubt.place}: " if doubt.text or not doubt.trials else ""
    return Question(f"{where}{quotation}{asked}", answers)


def _note(plan: Plan, reading: Reading, outcome: RuleSetResult, questions: list[str]) -> list[str]:
    """Note in one rule set's result what is open, confirmed or unread, and return the notes that ask something."""
    is_confirmed = reading.confirmed == plan.code
    asking = []
    notes = []
    if is_confirmed:
        notes.append(f"The reading is confirmed with the code {plan.code}: a person has looked at the document.")
        notes += [f"Confirmed not to change the reading. {text}" for text in _first_few(questions)]
    elif questions:
        asking = [*_first_few(questions), how_to_confirm(plan)]
        outcome.withheld += tuple(asking)
        outcome.verdict = withheld(outcome.verdict, questions)
    if reading.is_reviewed(plan.code) and not questions:
        notes.append(f"The reading was confirmed {reading.reviewed}.")
    if reading.confirmed and not is_confirmed:
        notes.append(f"The code {reading.confirmed} belongs to another document or reading, and confirms nothing.")
    if reading.pages:
        notes.append(f"Only these pages of {reading.document} were read: {reading.pages}. The rest was not checked.")
    outcome.notes[:0] = [*asking, *notes]
    return asking


def how_to_confirm(plan: Plan) -> str:
    return f"If you have looked, and nothing that is open changes the reading, add --confirm {plan.code}."


def _first_few(questions: list[str], state: str = "open") -> list[str]:
    more = len(questions) - MOST_QUESTIONS
    if more <= 0:
        return questions
    return [*questions[:MOST_QUESTIONS], f"The document has {counted(more, f'further {state} figure')}."]


def _what_was_taken(plan: Plan, reading: Reading) -> str:
    """Say in one line what a verdict rests on, since a picture or a sentence with no figure may say otherwise."""
    ids = plan.transmitters
    distances = sorted(
        (case.settings["distance"] for case in plan.cases if "distance" in case.settings), key=lambda each: each.value
    )
    if not distances:
        used = "at no stated distance from people"
    elif distances[0].value == distances[-1].value:
        used = f"used {distances[0].text} from people"
    else:
        used = f"used {distances[0].text} to {distances[-1].text} from people"
    pages = f", page {reading.pages} only" if reading.pages else ""
    line = f"Taken from {reading.document}{pages}: {counted(len(ids), 'radio')} ({listed(ids)}), {used}"
    if len(ids) == 1:
        return f"{line}."
    if not plan.groups:
        return f"{line}, never transmitting together."
    if any(len(group) == len(ids) for group in plan.groups):
        return f"{line}, transmitting together."
    return f"{line}, transmitting together as {listed(' + '.join(group) for group in plan.groups)}."
