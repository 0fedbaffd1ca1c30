"""Say how to try a figure that nothing accounts for, by its kind of unit."""

from __future__ import annotations

from collections.abc import Sequence

from rfexposure.devices.manifest import Trial
from rfexposure.intake.checker.lines import Figure, Line
from rfexposure.intake.checker.manifest_rows import Fit, Kind, Row, Rows, kind_of, span_of, stated_among
from rfexposure.intake.checker.unstated import Finding, more_power
from rfexposure.rulebook.inputs import FREQUENCY
from rfexposure.units.display import show
from rfexposure.units.spans import FrequencySpan, are_near, contains, overlap, span_text
from rfexposure.units.symbols import UNITS, Unit

# A figure is worse than a row's own only by more than this, which is the rounding of decibels to two places.
_ROUNDING = 1.002
# A power this low is a receiver's.
_NEGLIGIBLE_WATTS = 1e-7
# No bare number above this is a figure in decibels.
_MOST_DECIBELS = 60
# Nearly every field strength is measured at this distance.
_MEASURED_AT = "3 m"
# The units in which a bare number is tried, by what it is called.
_UNITS_CALLED = {"gain": ("dBi", "linear"), "distance": ("cm",), "duty_cycle": ("%", "1")}
# By kind of unit: the input that a figure may be, and what to ask.
_QUESTIONS: dict[Kind, tuple[str | None, str]] = {
    "power": ("power", "Does this product transmit with {}?"),
    "field strength": ("field_strength", "Is {} the field strength of one of this product's radios?"),
    "gain": ("gain", "Is {} the gain of one of this product's antennas?"),
    "decibels": ("tolerance", "Does {} come on top of the powers and gains that were read?"),
    "share": (None, "Is {} a duty cycle or a tolerance of this product?"),
    "distance": ("distance", "Can people come as close as {}?"),
    "frequency": (FREQUENCY, "Does this product transmit at {}, and with what power?"),
}


class FigureTrials:
    """Figure trials would show a figure to be harmless to the rows of a manifest."""

    def __init__(self, lines: list[Line], rows: Rows) -> None:
        self.rows = rows
        self.lexicon = rows.lexicon
        self.states_gains = any("gain" in map(kind_of, each.units) for line in lines for each in line.figures)

    def is_ratio(self, figure: Figure, line: Line) -> bool:
        words = figure.heading if line.is_row else line.text
        is_share = figure.units == (UNITS["%"],) and not figure.written.sign
        return figure.called == "ratio" or (is_share and self.lexicon.phrases["ratio"].are_in(words))

    def is_over_a_sar_limit(self, figure: Figure) -> bool:
        """Tell whether a SAR is over any regulator's limit. It may be another's limit, or a result that fails."""
        if [unit.symbol for unit in figure.units] != ["W/kg"] or stated_among(figure, self.rows.distinct):
            return False
        limits = self.rows.limits(self.rows.all)
        return any(each.unit.symbol == "W/kg" and each.value < figure.written.last_number for each in limits)

    def finding(self, figure: Figure, unit: Unit | None, line: Line, fit: Fit | None) -> Finding | None:
        """Make a finding of a figure in one unit, unless it is no worse than what the rows have."""
        if self.is_ratio(figure, line):
            return _as_ratio(figure, figure.value(unit or UNITS["1"]), line)
        if unit is None:
            return self._as_bare(figure, line)
        kind = "share" if figure.called == "duty_cycle" else kind_of(unit)
        if kind == "result":
            return self._as_result(figure, unit, line, fit)
        if kind == "distance" and self._is_safe_distance_further(figure, unit, line):
            question = f"Is {figure.in_unit(unit)} the safe distance of this product? People come closer."
            return Finding(line, figure, question, [])
        trials = self._trials(kind, figure, unit, line, fit)
        if not trials:
            return None
        holds, question = _QUESTIONS[kind]
        holds = self._form_of_power(line) if kind == "power" else holds
        return Finding(line, figure, question.format(figure.in_unit(unit)), trials, holds)

    def _trials(self, kind: Kind, figure: Figure, unit: Unit, line: Line, fit: Fit | None) -> list[Trial]:
        match kind:
            case "power":
                return self._as_power(figure, unit, line, fit)
            case "field strength":
                return self._as_field_strength(figure, unit, line)
            case "gain":
                return self._as_gain(figure, unit, line)
            case "decibels":
                return self._as_decibels(figure, unit)
            case "share":
                return self._as_share(figure, unit, line)
            case "distance":
                return self._as_distance(figure, unit)
            case "frequency":
                return self._as_frequency(figure, line)
        return []

    def _form_of_power(self, line: Line) -> str | None:
        """Give the input to offer a power as. None is offered for what may be another radio's."""
        if self.lexicon.phrases["together"].are_in(line.text):
            return None
        return next((each for each in ("eirp", "erp") if self.lexicon.meaning(each).cues.are_in(line.text)), "power")

    def _is_safe_distance_further(self, figure: Figure, unit: Unit, line: Line) -> bool:
        words = figure.heading if line.is_row else line.text
        distances = [row.value("distance") or 0 for row in self.rows.all]
        is_further = all(each * _ROUNDING < figure.value(unit) for each in distances) and any(distances)
        return is_further and self.lexicon.phrases["safe_distance"].are_in(words)

    def _in_rows(self, name: str, text: str, rows: list[Row]) -> list[Trial]:
        """Try an input in the transmitters of some rows."""
        return [Trial(set={name: text}, transmitters=self._transmitters(rows))] if rows else []

    def _transmitters(self, rows: list[Row]) -> list[str]:
        ids = list(dict.fromkeys(row.case.transmitter for row in rows))
        return [] if len(ids) == len({row.case.transmitter for row in self.rows.all}) else ids

    def _below(self, value: float, *names: str) -> list[Row]:
        """Give the rows whose own figure is lower than a value, or is not known."""
        return [row for row in self.rows.all if (row.value(*names) or 0) * _ROUNDING < value]

    def _as_power(self, figure: Figure, unit: Unit, line: Line, fit: Fit | None) -> list[Trial]:
        value = figure.value(unit)
        if value < _NEGLIGIBLE_WATTS or self._is_measured_power(value, line, fit):
            return []
        text = show(value, unit)
        trials = self._in_rows("power", text, self._below(value, "maximum_power", "maximum_eirp"))
        span = _own_span(line)
        rows = [row for row in self.rows.all if not (span and row.span) or are_near(span, row.span)]
        # Another radio's power may equal some derived figure by chance.
        speaks_of_another = self.lexicon.phrases["together"].are_in(line.text)
        known = (each for row in rows for each in (row.inputs if speaks_of_another else row.figures))
        if not stated_among(figure, dict.fromkeys(known)):
            trials.append(_one_more_radio({"power": text}, span))
        return trials

    def _is_measured_power(self, value: float, line: Line, fit: Fit | None) -> bool:
        """Tell whether a power is a lower one of the mode whose name or power its table row has."""
        if not (fit and line.is_row):
            return False
        is_surely_its_row = fit.is_named or any(kind_of(each.unit) == "power" for each in fit.repeated.values())
        return is_surely_its_row and fit.row not in self._below(value, "maximum_power", "maximum_eirp")

    def _as_field_strength(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        lengths = [each for each in line.figures if each.units == (UNITS["m"],) and each.written.last_number > 0]
        inputs = {"field_strength": show(figure.value(unit), unit), "measured_at": _MEASURED_AT}
        if lengths:
            inputs["measured_at"] = show(max(each.value(UNITS["m"]) for each in lengths), UNITS["m"])
        if stated_among(figure, self.rows.distinct):
            return []
        return [Trial(set=inputs), _one_more_radio(inputs, _own_span(line))]

    def _as_gain(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        """Try a gain where it is higher. In "2 dBi for LTE and 7 dBi for Wi-Fi", each is tried in its own radio."""
        value = figure.value(unit)
        rows = self._below(value, "directional_gain")
        gains = [each for each in line.figures if "gain" in map(kind_of, each.units)]
        radios = list(dict.fromkeys(each.radio for _, each in self.lexicon.technologies.named_in(line.text)))
        if len(radios) == len(gains) and figure in gains:
            own = [row for row in self.rows.all if radios[gains.index(figure)] in row.radios]
            if any(stated_among(figure, row.inputs) for row in own):
                rows = [row for row in rows if row in own or not row.radios]
        return self._in_rows("gain", show(value, unit), rows) if value else []

    def _as_decibels(self, figure: Figure, unit: Unit) -> list[Trial]:
        """Try decibels on top of the power, and as a gain, in each row that does not have them as an input."""
        value = figure.value(unit)
        rows = [row for row in self.rows.all if not self._is_input(figure, row)]
        trials = more_power(value, self._transmitters(rows)) if rows else []
        lossy = [row for row in rows if (row.value("directional_gain") or 1) < min(1, value)]
        return trials + (self._in_rows("gain", show(value, UNITS["dBi"]), lossy) if not figure.written.sign else [])

    def _is_input(self, decibels: Figure, row: Row) -> bool:
        """Tell whether decibels repeat an input. They are not the gain in a document with gains in their own units."""
        inputs = (each for each in row.inputs if not (self.states_gains and kind_of(each.unit) == "gain"))
        return stated_among(decibels, inputs) is not None

    def _as_share(self, figure: Figure, unit: Unit, line: Line) -> list[Trial]:
        value = figure.value(unit)
        trials = []
        if value > 1 and not figure.called:
            trials += more_power(value)
        elif value <= 1:
            rows = [row for row in self._below(value, "duty_cycle") if "duty_cycle" in row.case.settings]
            trials += self._in_rows("duty_cycle", show(value, UNITS["%"]), rows)
        if value < 1 and self.lexicon.meaning("duty_cycle").cues.are_in(line.text):
            measured = [
                row for row in self.rows.all if row.value("sar_1g", "sar_10g") and not row.value("test_duty_cycle")
            ]
            trials += self._in_rows("test_duty_cycle", show(value, UNITS["%"]), measured) if value else []
        is_tolerance = self.lexicon.phrases["tolerance"].are_in(f"{line.text} {figure.heading}")
        if figure.written.sign or (is_tolerance and value != 1):
            rows = self._below(1 + value, "tolerance")
            trials += more_power(1 + value, self._transmitters(rows)) if rows else []
        return trials

    def _as_distance(self, figure: Figure, unit: Unit) -> list[Trial]:
        value = figure.value(unit, 0)
        distances = [row.case.settings.get("distance") for row in self.rows.all]
        rows = [
            row for row, own in zip(self.rows.all, distances, strict=True) if not own or own.value > value * _ROUNDING
        ]
        return self._in_rows("distance", show(value, figure.written.first_unit or unit), rows)

    def _as_frequency(self, figure: Figure, line: Line) -> list[Trial]:
        """Try a frequency in the rows that are near it, or as one more radio's if none is."""
        span = span_of(figure)
        if not span or not span[0] or span[1] >= 2 * span[0]:
            return []
        spans = [row.span for row in self.rows.all if row.span]
        near = [own for own in spans if are_near(own, span)]
        if near:
            # "2.4 GHz" names a band.
            is_name = span[0] == span[1] and figure.digits < 3
            is_within = any(contains(own, span) for own in near)
            return [] if is_name or is_within else [Trial(set={FREQUENCY: span_text(span)})]
        bands = (band for each in self.lexicon.technologies.all for band in each.frequencies.values())
        is_exact = figure.digits > 2 or all(span[1] < own[0] for own in spans)
        is_of_a_radio = span[0] < span[1] or (is_exact and any(overlap(span, band) for band in bands))
        is_cued = figure is line.figures[0] and self.lexicon.meaning(FREQUENCY).cues.are_in(line.text)
        if spans and (is_of_a_radio or is_cued):
            return [_one_more_radio({}, span)]
        return []

    def _as_result(self, figure: Figure, unit: Unit, line: Line, fit: Fit | None) -> Finding | None:
        """Try a result that no row gives, by raising the power until a row does, and as one more radio's."""
        value = figure.value(unit)
        rows = [row for row in self.rows.all if not fit or row.case.transmitter == fit.row.case.transmitter]
        own = [(each.value, row) for row in rows for each in row.figures if each.unit.dimension == unit.dimension]
        if self.is_over_a_sar_limit(figure):
            question = f"Is {figure.text} a SAR of this product?"
            return Finding(line, figure, question, [Trial(set={"sar_1g": show(value, unit)})])
        if own:
            highest, row = max(own, key=lambda each: each[0])
            factor = (value / highest) ** (2 if unit.dimension.is_amplitude else 1)
            trials = more_power(factor, self._transmitters(rows))
            if not fit and value and (eirp := row.value("average_eirp")):
                trials.append(_one_more_radio({"eirp": show(eirp * factor, UNITS["mW"])}, _own_span(line)))
            if unit.symbol == "V/m" and any(each.units == (UNITS["m"],) for each in line.figures):
                trials += self._as_field_strength(figure, unit, line)
            question = f"The inputs that were read do not give {figure.in_unit(unit)}. Is it a result for this product?"
            return Finding(line, figure, question, trials) if trials else None
        if any(each.unit.dimension == unit.dimension and each.value < value for each in self.rows.limits(rows)):
            question = f"{figure.in_unit(unit)} is over a limit. Is it a result for this product?"
            return Finding(line, figure, question, [])
        return None

    def _as_bare(self, figure: Figure, line: Line) -> Finding | None:
        number = max(figure.written.last_number, 0.0)
        if figure.called == "count" or number > _MOST_DECIBELS:
            question, trials = f"Does {figure.text} multiply the power?", more_power(number)
        else:
            question = f"What is {figure.text}? It may be a count, decibels or a power."
            trials = more_power(max(10 ** (number / 10), number))
            if number.is_integer() and number > 1:
                trials.append(_one_more_radio({"power": f"{number:g} dBm"}, _own_span(line)))
        return Finding(line, figure, question, trials) if trials else None


def _as_ratio(figure: Figure, share: float, line: Line) -> Finding | None:
    """Try a share of the limit. A device can spare it if it stays clear with 1 / (1 - share) times its power."""
    if share > 1:
        return Finding(line, figure, f"{figure.text} is over the limit. Is it a result for this product?", [])
    trials = more_power(1 / (1 - share)) if share < 1 else []
    question = f"Is {figure.text} the share of the limit that another radio adds?"
    return Finding(line, figure, question, trials) if trials else None


def _one_more_radio(inputs: dict[str, str], span: FrequencySpan | None) -> Trial:
    return Trial(radio=inputs | ({FREQUENCY: span_text(span)} if span else {}))


def _own_span(line: Line) -> FrequencySpan | None:
    """Give the frequency of a line that has just one, and one that a transmitter could have."""
    spans = {span for figure in line.figures if (span := span_of(figure))}
    span = spans.pop() if len(spans) == 1 else None
    return span if span and span[1] < 2 * span[0] else None


def units_to_try(figure: Figure) -> Sequence[Unit | None]:
    """List the units to try a figure in. Labs give a tolerance its power's unit, and a target with a ± none."""
    is_power = all(kind_of(unit) == "power" and unit.decibels for unit in figure.units)
    if figure.written.sign == "±" and is_power:
        return [UNITS["dB"]]
    if figure.called in _UNITS_CALLED:
        return [UNITS[each] for each in _UNITS_CALLED[figure.called]]
    return figure.units or [UNITS["dBm"] if figure.written.spread else None]
