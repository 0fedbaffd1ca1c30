import math
import time
from typing import NamedTuple


class Line(NamedTuple):
    work: str
    detail: str
    figure: float
    unit: str = "x"
    at_most: float = math.inf
    at_least: float = 0

    @property
    def met(self):
        return self.at_least <= self.figure <= self.at_most

    def __str__(self):
        target = f"at least {self.at_least:g}" if self.at_least else f"at most {self.at_most:g}"
        verdict = (
            f"{'met' if self.met else 'MISSED'}: {target}" if self.at_least or self.at_most < math.inf else "no target"
        )
        return f"{self.work:<50} {self.figure:6.2f} {self.unit:<2}  {verdict:<20} {self.detail}"


def fastest(rounds, *sides):
    """The shortest time of each side. They take turns, so that other load on the machine falls on all alike."""
    best = [math.inf] * len(sides)
    for _ in range(rounds):
        for number, side in enumerate(sides):
            start = time.perf_counter()
            side()
            best[number] = min(best[number], time.perf_counter() - start)
    return best
