"""A transmitter, its far field, and the order of verdicts."""

import math
from dataclasses import dataclass, field

VERDICTS = ["exempt", "pass", "needs-evaluation", "not-covered", "fail"]
UNMEASURED = None


@dataclass(frozen=True)
class Source:
    mhz: float
    mm: float
    conducted_mw: float
    gain: float = 1.0
    duty: float = 1.0
    reflection: float = 1.0
    worker: bool = False
    part: str = "body"
    # W/kg over the mass that the rule asks for; then V/m and A/m, which come together or not at all.
    sar: float | None = None
    e: float | None = None
    h: float | None = None

    @property
    def power_mw(self):
        return self.conducted_mw * self.duty

    @property
    def eirp_mw(self):
        return self.power_mw * self.gain

    @property
    def erp_mw(self):
        return self.eirp_mw / 10**0.215

    @property
    def close(self):
        return self.mm < 200 or self.part == "implant"

    @property
    def reactive(self):
        return self.mm < 299792.458 / self.mhz / (2 * math.pi)

    @property
    def near_loop(self):
        return self.reactive and (self.mhz < 30 or self.gain < 0.1)

    @property
    def bounded(self):
        """Whether the fields are those of the strongest loop that radiates this power. They are estimates."""
        return self.near_loop and not self.close and self.e is None

    @property
    def loop_h(self):
        """On the axis of a magnetic dipole, whose moment follows from E = 377 k² m / (4π r) in the far field."""
        k, metres = 2 * math.pi * self.mhz / 299.792458, self.mm / 1e3
        watts = self.reflection * self.conducted_mw * self.gain * max(self.duty, 0.1) / 1e3
        moment = math.sqrt(377 * watts / (4 * math.pi)) * 4 * math.pi / (377 * k**2)
        return moment / (2 * math.pi) * abs(1 / metres**3 + 1j * k / metres**2)

    @property
    def density(self):
        """W/m²."""
        return self.reflection * self.eirp_mw * 1e3 / (4 * math.pi * self.mm**2)

    @property
    def fields(self):
        """E and H as measured, or else as calculated."""
        if self.bounded:
            return 377 * self.loop_h, self.loop_h
        if self.e is None and self.near_loop:
            return UNMEASURED, UNMEASURED
        return (math.sqrt(self.density * 377), math.sqrt(self.density / 377)) if self.e is None else (self.e, self.h)


def over(ratio):
    return ratio is not UNMEASURED and ratio > 1 + 1e-12


def worst(verdicts):
    return max(verdicts, key=VERDICTS.index)


def lowest(rows, mhz):
    """Each column's lowest figure among the rows that reach a frequency; None where no row gives one."""
    matching = [levels for low, high, *levels in rows if low <= mhz <= high]
    return [min((row[n] for row in matching if row[n]), default=None) for n in range(len(rows[0]) - 2)]


def share(measured, limit):
    return UNMEASURED if measured is None else measured / limit


def squared_share(field, limit):
    return UNMEASURED if field is None else (field / limit) ** 2


def total(terms):
    return UNMEASURED if UNMEASURED in terms else sum(terms)


@dataclass
class Route:
    """The ratios of the tests that apply to one hazard.

    An estimate is a limit that cannot fail. One that is referred cannot fail, nor be cleared by an exemption.
    """

    limits: dict = field(default_factory=dict)
    exemptions: dict = field(default_factory=dict)
    estimates: set = field(default_factory=set)
    referred: set = field(default_factory=set)
    # The share of a SAR that was measured where the rule limits something else.
    untested: float = 0

    def hold_untested(self, ratio):
        self.untested = ratio
        if over(ratio):
            self.limits["other-measurements"] = ratio
            self.referred.add("other-measurements")

    @property
    def verdict(self):
        if exceeded := {name for name, ratio in self.limits.items() if over(ratio)} - self.estimates:
            return "fail" if exceeded - self.referred else "needs-evaluation"
        if any(not over(ratio) for ratio in self.exemptions.values()):
            return "exempt"
        if self.limits and not any(ratio is UNMEASURED or over(ratio) for ratio in self.limits.values()):
            return "pass"
        return "needs-evaluation"

    @property
    def ratios(self):
        """The ratio of each test that reached an answer."""
        return {
            name: ratio
            for name, ratio in (self.limits | self.exemptions).items()
            if ratio is not UNMEASURED and not (name in self.estimates and over(ratio))
        }

    @property
    def highest(self):
        ratios = [ratio for name, ratio in self.limits.items() if name != "other-measurements"]
        return UNMEASURED if UNMEASURED in ratios else max(ratios, default=UNMEASURED)

    def in_total(self, term):
        return UNMEASURED if term is UNMEASURED else max(term, self.untested)


def outcome(*routes):
    """The verdict and the ratios. With no route, the rule does not cover the source."""
    ratios = {name: ratio for route in routes for name, ratio in route.ratios.items()}
    return worst([route.verdict for route in routes] or ["not-covered"]), ratios
