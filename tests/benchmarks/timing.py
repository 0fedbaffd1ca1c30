import math
import time
from typing import NamedTuple

HEADING = "| Work | Time | Yardstick | Result | Target |\n|---|---|---|---|---|"


class Line(NamedTuple):
    """One row of the table in docs/benchmarks.md."""

    work: str
    figure: float
    unit: str = "times"
    time: str = ""
    yardstick: str = ""
    at_most: float = math.inf
    at_least: float = 0

    @property
    def met(self):
        return self.at_least <= self.figure <= self.at_most

    @property
    def target(self):
        if self.at_least:
            return f"at least {self.at_least:g}"
        return f"at most {self.at_most:g}" if self.at_most < math.inf else "none"

    def __str__(self):
        target = self.target if self.met else f"{self.target}: **missed**"
        return f"| {self.work} | {self.time} | {self.yardstick} | {self.figure:.3g} {self.unit} | {target} |"


def compared(work, yardstick, times, at_most=math.inf):
    """`times` are those of the work and of its yardstick."""
    ours, theirs = times
    return Line(work, ours / theirs, "times", f"{ours:.3g} s", f"{yardstick}: {theirs:.3g} s", at_most)


def fastest(rounds, *sides):
    """The shortest time of each side. They take turns, so that other load on the machine falls on all alike."""
    best = [math.inf] * len(sides)
    for _ in range(rounds):
        for number, side in enumerate(sides):
            start = time.perf_counter()
            side()
            best[number] = min(best[number], time.perf_counter() - start)
    return best
