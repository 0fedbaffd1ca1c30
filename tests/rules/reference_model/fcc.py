"""47 CFR 1.1307(b)(3) and 1.1310, and KDB 447498 D01 v06."""

import math
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal

from tests.rules.reference_model.basics import UNMEASURED, Route, lowest, outcome, over, share, squared_share, total

FIELD_TESTS = ("power-density", "e-field", "h-field")
PEAKS_ADD_UP = "over on peak SARs"
U_NII = [(5150, 5350), (5470, 5895), (5925, 7125)]
EDGES = [0.1, 0.3, 1.34, 3, 30, 100, 300, 1500, 6000, 100000, *(edge for band in U_NII for edge in band)]


def table_1(f, worker):
    """V/m, A/m and mW/cm²."""
    if f < 0.3:
        return 614, 1.63, None
    if worker:
        rows = [(0.3, 3, 614, 1.63, 100), (3, 30, 1842 / f, 4.89 / f, 900 / f**2), (30, 300, 61.4, 0.163, 1)]
        return lowest([*rows, (300, 1500, None, None, f / 300), (1500, 1e5, None, None, 5)], f)
    rows = [(0.3, 1.34, 614, 1.63, 100), (1.34, 30, 824 / f, 2.19 / f, 180 / f**2), (30, 300, 27.5, 0.073, 0.2)]
    return lowest([*rows, (300, 1500, None, None, f / 1500), (1500, 1e5, None, None, 1)], f)


def is_worker(source):
    """At a U-NII frequency, every source here is a U-NII device."""
    return source.worker and not any(low <= source.mhz <= high for low, high in U_NII)


def sar_limit(source):
    return (4 if source.part == "limb" else 1.6) * (5 if is_worker(source) else 1)


def portable_density(source):
    """mW/cm². Inside λ/2π it is all the power through 4 cm², and no less than the far field at λ/2π."""
    if source.part == "implant":
        return UNMEASURED
    if not source.reactive:
        return source.density / 10
    return max(source.power_mw / 4, replace(source, mm=299792.458 / source.mhz / (2 * math.pi)).density / 10)


def limits(source):
    route, f = Route(), source.mhz
    e_limit, h_limit, s_limit = table_1(f, is_worker(source))
    if f <= 6000 and (source.close or source.sar is not None):
        route.limits["sar"] = share(source.sar, sar_limit(source))
    if f > 6000 and source.sar is not None:
        route.hold_untested(source.sar / sar_limit(source))
    if source.close:
        if f > 6000:
            route.limits["power-density"] = share(portable_density(source), s_limit)
            route.estimates.add("power-density")
    elif f < 0.3 and source.e is None:
        if source.sar is None:
            route.limits |= {"e-field": UNMEASURED, "h-field": UNMEASURED}
    else:
        e, h = source.fields
        if e_limit:
            route.limits |= {"e-field": squared_share(e, e_limit), "h-field": squared_share(h, h_limit)}
        if source.bounded:
            route.estimates |= {"e-field", "h-field"}
        elif source.e is None:
            route.limits["power-density"] = source.density / 10 / s_limit
    return route


def sar_based_threshold(ghz, cm):
    at_20_cm = 2040 * ghz if ghz < 1.5 else 3060
    return at_20_cm if cm > 20 else at_20_cm * (cm / 20) ** math.log10(at_20_cm * math.sqrt(ghz) / 60)


def mpe_based_threshold(f, metres):
    rows = [(0.3, 1.34, 1920), (1.34, 30, 3450 / f**2), (30, 300, 3.83), (300, 1500, 0.0128 * f), (1500, 1e5, 19.2)]
    return lowest(rows, f)[0] * metres**2 * 1e3


def exemptions(source):
    ratios, f = {"one-milliwatt": source.power_mw}, source.mhz
    if source.part == "implant":
        return ratios
    if 300 <= f <= 6000 and 5 <= source.mm <= 400:
        ratios["sar-exemption"] = max(source.power_mw, source.erp_mw) / sar_based_threshold(f / 1e3, source.mm / 10)
        if source.part == "limb" and source.close:
            ratios["sar-exemption-unscaled"] = ratios["sar-exemption"]
            ratios["sar-exemption"] /= 2.5
    if f >= 0.3 and not source.reactive:
        ratios["mpe-exemption"] = source.erp_mw / mpe_based_threshold(f, source.mm / 1e3)
    return ratios


def covers(source):
    return 0.1 <= source.mhz <= 1e5


def assess(source):
    return outcome(replace(limits(source), exemptions=exemptions(source))) if covers(source) else outcome()


def limit_sum(sources, estimated):
    """The total exposure ratio, given the estimate that stands for each member where it has no firm term."""
    routes = [limits(source) for source in sources]
    fields = [[0 if r.estimates else r.limits.get(name) or 0 for r in routes] for name in FIELD_TESTS]
    apart_from_sar = [firm_term(route) for route, source in zip(routes, sources, strict=True) if not has_sar(source)]
    if any(over(sum(terms)) for terms in (*fields, apart_from_sar)):
        return "fail"
    if over(sum(0 if route.estimates else route.in_total(firm_term(route)) for route in routes)):
        return PEAKS_ADD_UP
    ratio = total([route.in_total(term) for route, term in zip(routes, estimated, strict=True)])
    return "needs-evaluation" if ratio is UNMEASURED or over(ratio) else "pass"


def has_sar(source):
    return source.sar is not None


def firm_term(route):
    return 0 if route.estimates else route.highest or 0


def together(sources):
    """Antennas are taken to be less than 2 cm apart."""
    terms = []
    for source in sources:
        routes = exemptions(source)
        evaluated = limits(replace(source, worker=False)).highest
        options = [routes.get("sar-exemption"), routes.get("mpe-exemption"), evaluated]
        terms.append(min((ratio for ratio in options if ratio is not None), default=UNMEASURED))
    routes = [limits(source) for source in sources]
    verdict = limit_sum(sources, [route.highest for route in routes])
    exemption_sum = total(terms)
    if verdict == PEAKS_ADD_UP:
        verdict = "needs-evaluation"
    elif verdict != "fail" and (
        sum(source.power_mw for source in sources) < 1 or (exemption_sum is not UNMEASURED and not over(exemption_sum))
    ):
        verdict = "exempt"
    return verdict, {"exemption-sum": exemption_sum}


def half_up(number, step="1"):
    return float(Decimal(f"{number:.12g}").quantize(Decimal(step), ROUND_HALF_UP))


def exclusions_v06(source):
    f, mm, power = source.mhz, source.mm, source.power_mw
    if not source.close or source.part == "implant" or f > 6000:
        return {}
    n = 7.5 if source.part == "limb" else 3

    def step_b(mhz, distance):
        return 50 * n / math.sqrt(mhz / 1e3) + (distance - 50) * (mhz / 150 if mhz <= 1500 else 10)

    if f < 100:
        start = step_b(100, mm) if mm > 50 else step_b(100, 50) / 2
        return {"sar-exclusion-low-frequency": power / (start * (1 + math.log10(100 / f)))}
    if mm > 50:
        return {"sar-exclusion-far": power / step_b(f, mm)}
    return {"sar-exclusion": half_up(half_up(power) / max(half_up(mm), 5) * math.sqrt(f / 1e3), "0.1") / n}


def assess_v06(source):
    return outcome(replace(limits(source), exemptions=exclusions_v06(source))) if covers(source) else outcome()


def term_v06(source):
    excluded = any(not over(ratio) for ratio in exclusions_v06(source).values())
    if source.sar is not None or not excluded:
        return limits(source).highest
    one_gram = source.power_mw / max(source.mm, 5) * math.sqrt(source.mhz / 1e3) / 7.5 if source.mm <= 50 else 0.4
    if source.part == "limb":
        return (one_gram / 2.5 if source.mm <= 50 else 1) / sar_limit(source)
    return one_gram / sar_limit(source)


def together_v06(sources):
    verdict = limit_sum(sources, list(map(term_v06, sources)))
    return "needs-evaluation" if verdict == PEAKS_ADD_UP else verdict, {}
