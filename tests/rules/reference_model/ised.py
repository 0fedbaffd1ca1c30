"""RSS-102 Issues 5 and 6."""

import math
from itertools import pairwise

from tests.rules.reference_model.basics import (
    UNMEASURED,
    Route,
    lowest,
    outcome,
    over,
    share,
    squared_share,
    total,
    worst,
)

EDGES = [0.003, 0.1, 1.1, 1.29, 10, 20, 48, 100, 300, 450, 835, 1900, 2450, 3500, 5800, 6000, 30000, 150000, 300000]

# mW by MHz, at 5, 10, ... 50 mm.
SAR_EXEMPTION = {
    5: {
        300: [71, 101, 132, 162, 193, 223, 254, 284, 315, 345],
        450: [52, 70, 88, 106, 123, 141, 159, 177, 195, 213],
        835: [17, 30, 42, 55, 67, 80, 92, 105, 117, 130],
        1900: [7, 10, 18, 34, 60, 99, 153, 225, 316, 431],
        2450: [4, 7, 15, 30, 52, 83, 123, 173, 235, 309],
        3500: [2, 6, 16, 32, 55, 86, 124, 170, 225, 290],
        5800: [1, 6, 15, 27, 41, 56, 71, 85, 97, 106],
    },
    6: {
        300: [45, 116, 139, 163, 189, 216, 246, 280, 319, 362],
        450: [32, 71, 87, 104, 124, 147, 175, 208, 248, 296],
        835: [21, 32, 41, 54, 72, 96, 129, 172, 228, 298],
        1900: [6, 10, 18, 33, 57, 92, 138, 194, 257, 323],
        2450: [3, 7, 16, 32, 56, 89, 128, 170, 209, 245],
        3500: [2, 6, 15, 29, 50, 72, 94, 114, 134, 158],
        5800: [1, 5, 13, 23, 32, 41, 54, 74, 102, 128],
    },
}


def levels(f, worker):
    """V/m, A/m and W/m²."""
    if worker:
        rows = [
            (0.1, 1.29, None, 1.6 / f, None),
            (1.29, 10, 193 / f**0.5, 1.6 / f, None),
            (10, 20, 61.4, 0.163, 10),
            (20, 48, 129.8 / f**0.25, 0.3444 / f**0.25, 44.72 / f**0.5),
            (48, 100, 49.33, 0.1309, 6.455),
            (100, 6000, 15.6 * f**0.25, 0.04138 * f**0.25, 0.6455 * f**0.5),
            (6000, 150000, 137, 0.364, 50),
            (150000, 300000, 0.354 * f**0.5, 9.4e-4 * f**0.5, 3.33e-4 * f),
        ]
    else:
        rows = [
            (0.1, 1.1, None, 0.73 / f, None),
            (1.1, 10, 87 / f**0.5, 0.73 / f, None),
            (10, 20, 27.46, 0.0728, 2),
            (20, 48, 58.07 / f**0.25, 0.154 / f**0.25, 8.944 / f**0.5),
            (48, 300, 22.06, 0.05852, 1.291),
            (300, 6000, 3.142 * f**0.3417, 0.008335 * f**0.3417, 0.02619 * f**0.6834),
            (6000, 150000, 61.4, 0.163, 10),
            (150000, 300000, 0.158 * f**0.5, 4.21e-4 * f**0.5, 6.67e-5 * f),
        ]
    return lowest(rows, f)


def eirp_limit_mw(f):
    bands = [(20, 1), (48, 4.49 / f**0.5), (300, 0.6), (6000, 0.0131 * f**0.6834), (math.inf, 5)]
    return 1e3 * next(watts for below, watts in bands if f < below)


def sar_exemption_mw(issue, source):
    if source.part == "implant":
        return 1
    column, f = min(max(int(source.mm // 5), 1), 10) - 1, min(max(source.mhz, 300), 5800)
    for (low, first), (high, second) in pairwise(SAR_EXEMPTION[issue].items()):
        if f <= high:
            limit = first[column] + (second[column] - first[column]) * (f - low) / (high - low)
            limit *= min(5800 / source.mhz, 1) ** 5
            return limit * (5 if source.worker else 2.5 if source.part == "limb" else 1)
    return None


def heating(issue, source):
    route, f = Route(), source.mhz
    e_limit, h_limit, s_limit = levels(f, source.worker)
    measured, power = source.e is not None, max(source.power_mw, source.eirp_mw)
    if source.close:
        by_fields = measured and f <= 10 and source.sar is None and source.part != "implant"
        if f <= 6000 and (limit := sar_exemption_mw(issue, source)):
            route.exemptions["sar-exemption"] = power / limit
        if 6000 <= f <= 30000:
            route.exemptions["one-milliwatt"] = power
        if f > 6000:
            route.limits["local-power-density"] = UNMEASURED
    else:
        by_fields = measured or f < 10 or source.near_loop
        route.exemptions["eirp-exemption"] = source.eirp_mw / eirp_limit_mw(f)
        if not by_fields:
            route.limits["power-density"] = source.density / s_limit
    if by_fields:
        e, h = source.fields
        route.limits["h-field"] = squared_share(h, h_limit)
        if e_limit:
            route.limits["e-field"] = squared_share(e, e_limit)
        route.referred = {"e-field", "h-field"} if measured else set()
        route.estimates = {"e-field", "h-field"} if source.bounded else set()
    return with_sar(route, source, needed=source.close and not by_fields)


def with_sar(route, source, needed):
    ratio = share(source.sar, (4 if source.part == "limb" else 1.6) * (5 if source.worker else 1))
    if source.mhz > 6000:
        route.hold_untested(ratio or 0)
    elif needed or source.sar is not None:
        route.limits["sar"] = ratio
    return route


def stimulation(source):
    e, h = source.e, source.h
    if e is None and not source.close:
        e, h = (field / math.sqrt(source.duty) for field in source.fields)
    e_limit, h_limit = (170, 180) if source.worker else (83, 90)
    ratios = {"e-field-stimulation": share(e, e_limit), "h-field-stimulation": share(h, h_limit)}
    estimates = set(ratios) if source.bounded else set()
    return Route(ratios, estimates=estimates, referred=set() if source.e is None else set(ratios))


def covers(source):
    return 0.003 <= source.mhz <= 3e5


def assess(issue, source):
    routes = [heating(issue, source)] if covers(source) and source.mhz >= 0.1 else []
    return outcome(*routes, *([stimulation(source)] if covers(source) and source.mhz <= 10 else []))


def heating_term(route):
    if route.highest is not UNMEASURED:
        return route.highest
    weights = [(0.25, route.exemptions.get("sar-exemption")), (0.1, route.exemptions.get("one-milliwatt"))]
    return next((weight * ratio for weight, ratio in weights if ratio is not None and not over(ratio)), UNMEASURED)


def heating_together(routes):
    exposure = total([route.in_total(heating_term(route)) for route in routes])
    eirp = total([route.exemptions.get("eirp-exemption") for route in routes])
    densities = [route.limits.get("power-density") or 0 for route in routes]
    firm = [route for route in routes if not route.estimates]
    no_sar = [route for route in firm if not (route.referred or route.untested) and route.limits.get("sar") is None]
    if over(sum(densities)) or over(sum(route.highest or 0 for route in no_sar)):
        return "fail"
    if over(sum(route.in_total(route.highest) or 0 for route in firm)):
        return "needs-evaluation"
    if eirp is not UNMEASURED and not over(eirp):
        return "exempt"
    return "needs-evaluation" if exposure is UNMEASURED or over(exposure) else "pass"


def stimulation_together(routes):
    sums = [[route.limits[name] for route in routes] for name in routes[0].limits]
    firm = [route for route in routes if not (route.referred or route.estimates)]
    calculated = [[route.limits[name] or 0 for route in firm] for name in routes[0].limits]
    if any(over(sum(terms)) for terms in calculated):
        return "fail"
    return "needs-evaluation" if any(UNMEASURED in terms or over(sum(terms)) for terms in sums) else "pass"


def together(issue, sources):
    heated = [heating(issue, source) for source in sources if source.mhz >= 0.1]
    stimulated = [stimulation(source) for source in sources if source.mhz <= 10]
    verdicts, sums = ["exempt"], {}
    if len(heated) > 1:
        verdicts.append(heating_together(heated))
        sums["eirp-exemption-sum"] = total([route.exemptions.get("eirp-exemption") for route in heated])
    if len(stimulated) > 1:
        verdicts.append(stimulation_together(stimulated))
    return worst(verdicts), sums
