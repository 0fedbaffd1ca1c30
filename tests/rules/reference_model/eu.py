"""1999/519/EC and 2013/35/EU from 100 kHz, by calculation, with the low-power exclusion of EN 62479."""

import math

from tests.rules.reference_model.basics import UNMEASURED, Route, lowest, outcome, over, total

EDGES = [0.1, 0.15, 1, 10, 400, 2000, 6000, 10000, 300000]
MICROTESLA_PER_AMPERE_PER_METRE = 0.4 * math.pi


def levels(f, worker):
    """V/m, A/m and W/m²."""
    root = math.sqrt(f)
    if not worker:
        rows = [(0.003, 0.15, 87, 5, None), (0.15, 1, 87, 0.73 / f, None), (1, 10, 87 / root, 0.73 / f, None)]
        rows += [(10, 400, 28, 0.073, 2), (400, 2000, 1.375 * root, 0.0037 * root, f / 200), (2000, 3e5, 61, 0.16, 10)]
        return lowest(rows, f)
    bands = [
        (1, 610, 2 / f),
        (10, 610 / f, 2 / f),
        (400, 61, 0.2),
        (2000, 3 * root, 0.01 * root),
        (math.inf, 140, 0.45),
    ]
    e, b = next((e, b) for below, e, b in bands if f < below)
    return e, b / MICROTESLA_PER_AMPERE_PER_METRE, 50 if f >= 6000 else None


def pulse_allowance(f):
    """How many times its level the power density may be while transmitting."""
    crest = math.sqrt(2) if f <= 0.1 else 10 ** (0.665 * math.log10(f * 10) + 0.176)
    return 1000 if f > 10 else crest**2 / 2


def close_pulse(source, level):
    """The far-field figure while transmitting, no closer than λ/2π and over no less than 20 cm²."""
    metres = max(source.mm / 1e3, 299.792458 / source.mhz / (2 * math.pi))
    return source.reflection * source.conducted_mw * source.gain / 1e3 / max(4 * math.pi * metres**2, 0.002) / level


def heating(source):
    route, f = Route(), source.mhz
    e_limit, h_limit, s_limit = levels(f, source.worker)
    sar_range = f <= (6000 if source.worker else 10000)
    if f >= 10:
        level = 20 * (2 if source.part == "limb" and sar_range else 1) * (5 if source.worker else 1)
        route.exemptions["low-power"] = max(source.power_mw, source.eirp_mw) / level
    estimated = not (source.reactive or source.part == "implant" or (source.close and sar_range))
    if (source.close or source.reactive) and f > 10 and s_limit:
        pulse = close_pulse(source, min(s_limit, e_limit**2 / 377, h_limit**2 * 377)) / pulse_allowance(f)
        if over(pulse) or (estimated and source.duty < 1):
            route.limits["pulse-peak"], route.referred = pulse, {"pulse-peak"}
    if source.bounded:
        e, h = source.fields
        route.limits |= {"e-field": (e / e_limit) ** 2, "h-field": (h / h_limit) ** 2}
        route.estimates = {"e-field", "h-field"}
        return route
    if not estimated:
        route.limits["measurement"] = UNMEASURED
        return route
    if s_limit:
        route.limits["power-density"] = source.density / s_limit
    if source.close:
        route.estimates.add("power-density")
        return route
    e, h = source.fields
    route.limits |= {"e-field": (e / e_limit) ** 2, "h-field": (h / h_limit) ** 2}
    if source.duty < 1 and (s_limit or not source.worker):
        route.limits["pulse-peak"] = route.highest / source.duty / pulse_allowance(f)
    return route


def stimulation(source):
    if (source.reactive and not source.bounded) or source.part == "implant":
        return Route({"measurement": UNMEASURED})
    e, h = (field / math.sqrt(source.duty) for field in source.fields)
    flux = 300 if source.part == "limb" else 100
    e_limit, h_limit = (170, flux / MICROTESLA_PER_AMPERE_PER_METRE) if source.worker else (87, 5)
    ratios = {"e-field-stimulation": e / e_limit, "h-field-stimulation": h / h_limit}
    return Route(ratios, estimates=set(ratios) if source.bounded else set())


def assess(source):
    if source.mhz > 3e5:
        return outcome()
    return outcome(heating(source), *([stimulation(source)] if source.mhz <= 10 else []))


def may_be_summed(source):
    """The model adds far-field sources above 10 MHz only."""
    return 10 < source.mhz <= 3e5 and not source.close and not source.reactive


def together(sources):
    routes = [heating(source) for source in sources]
    terms = {name: [route.limits.get(name) for route in routes] for name in ("power-density", "e-field", "h-field")}
    low_power = sum(route.exemptions["low-power"] for route in routes)
    sums = {f"{name}-sum": total(each) for name, each in terms.items()} | {"low-power-sum": low_power}
    if any(over(sum(term or 0 for term in each)) for each in terms.values()):
        return "fail", sums
    return "pass" if over(low_power) else "exempt", sums
