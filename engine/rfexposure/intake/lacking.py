"""Ask for an input that a document does not give. Only figures that the document states are offered as answers."""

from __future__ import annotations

from collections.abc import Iterator

from rfexposure.answers import Question, default
from rfexposure.devices.manifest import Device
from rfexposure.intake.options import TableOptions
from rfexposure.units.display import listed

_MOST_OFFERED = 3


def questions_for(needs: dict[str, list[str]], device: Device, options: TableOptions) -> Iterator[Question]:
    """Ask for each input that some transmitters lack, but for a power or a measurement, which each mode needs."""
    lexicon = options.lexicon()
    for name, transmitters in needs.items():
        meaning = lexicon.meanings.get(name)
        if not (meaning and meaning.input) or meaning.is_power or meaning.is_measurement:
            continue
        ids = list(dict.fromkeys(transmitters))
        is_for_one = len(ids) == 1 and len(device.manifest.transmitter) > 1
        key = f"{ids[0]}.{name}" if is_for_one else name
        if meaning.input.model.type == "boolean":
            text = f"{meaning.input.label}: is that so of {listed(ids)}? The document does not say."
            yield Question(text, (default(key, "true", "If so"), default(key, "false", "If not")))
            continue
        stated = list(_stated(device, name).items())
        if meaning.is_figure:
            stated.sort(
                key=lambda each: lexicon.vocabulary.read(name, each[0]).value, reverse=not meaning.is_worse_when_lower
            )
        answers = (default(key, text, f"If it is {text}, as at {place}") for text, place in stated[:_MOST_OFFERED])
        text = f"The {meaning.input.label.lower()} of {listed(ids)} was not found in the document. What is it?"
        yield Question(f"{text} Give it with --default, as {key}=VALUE.", tuple(answers))


def _stated(device: Device, name: str) -> dict[str, str]:
    """Return the figures for an input that the document states and no row took, each with its place."""
    reading = device.manifest.reading
    doubts = [each for each in reading.doubts if each.answers] if reading else []
    return {trial.set[name]: doubt.place for doubt in reversed(doubts) for trial in doubt.trials if name in trial.set}
