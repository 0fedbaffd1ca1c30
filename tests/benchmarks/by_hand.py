"""The FCC decision for a lone transmitter, written directly in NumPy: the yardstick for `evaluate_many`.

It covers what the benchmark's four columns can reach: the general population, the body, and no measurements.
"""

import numpy as np

WORDS = np.array(["exempt", "pass", "needs-evaluation", "not-covered", "fail"], dtype=object)


def random_rows(count, seed=1):
    """Every table row, portable and mobile, in no order."""
    random = np.random.default_rng(seed)
    return {
        "frequency [MHz]": 10 ** random.uniform(np.log10(0.3), 5.05, count),
        "power [dBm]": random.uniform(-10, 45, count),
        "gain [dBi]": random.uniform(-5, 15, count),
        "distance [cm]": 10 ** random.uniform(-0.5, 2.5, count),
    }


def everyday_rows(count, seed=1):
    """Where most products lie."""
    random = np.random.default_rng(seed)
    return random_rows(count, seed + 1) | {
        "frequency [MHz]": random.uniform(300, 6000, count),
        "distance [cm]": random.uniform(0.5, 100, count),
    }


def decide(columns):
    """Verdicts and ratios. Units are MHz, mW and cm."""
    f, dbm, dbi, d = columns.values()
    power = 10 ** (dbm / 10)
    eirp = power * 10 ** (dbi / 10)
    erp = eirp / 10**0.215
    covered, mobile = f <= 100_000, d >= 20
    bands = [f <= 1.34, f < 30, f <= 300, f <= 1500]

    u = d * f / (29979.2458 / (2 * np.pi))  # the distance over λ/2π
    reactive = u < 1
    density = eirp / (4 * np.pi * d * d)
    # Inside λ/2π a portable is bounded: all its power through 4 cm², and no less than the figure at λ/2π.
    bounded = np.where(reactive & ~mobile, np.maximum(power / 4, density * u * u), density)
    s = bounded / np.select(bands, [100, 180 / (f * f), 0.2, f / 1500], 1.0)
    loop = reactive & (f < 30)
    s = np.where(covered & ~loop & (mobile | ((f > 6000) & (s <= 1))), s, np.nan)
    # A loop's fields are at most the far-field figures times 2√(1 + u²)/u². A bound that is over is no failure.
    density = np.where(loop, density * 4 * (1 + u * u) / u**4, density)
    fields = mobile & bands[2]
    e = density * 3770 / np.select(bands[:2], [614, 824 / f], 27.5) ** 2
    h = density / 37.7 / np.select(bands[:2], [1.63, 2.19 / f], 0.073) ** 2
    e, h = (np.where(fields & ~(loop & (ratio > 1)), ratio, np.nan) for ratio in (e, h))

    erp20 = np.where(f < 1500, 2.04 * f, 3060.0)
    threshold = erp20 * (np.minimum(d, 20) / 20) ** -np.log10(60 / (erp20 * np.sqrt(f / 1000)))
    by_sar = np.where((f >= 300) & (f <= 6000) & (d >= 0.5) & (d <= 40), np.maximum(power, erp) / threshold, np.nan)
    watts_a_square_metre = np.select(bands, [1920, 3450 / (f * f), 3.83, 0.0128 * f], 19.2)
    by_mpe = np.where(covered & ~reactive, erp / (watts_a_square_metre * d * d / 10), np.nan)
    by_power = np.where(covered, power, np.nan)

    exempt = (by_power <= 1) | (by_sar <= 1) | (by_mpe <= 1)
    passes = (s <= 1) | ((e <= 1) & (h <= 1))
    codes = np.select([~covered, (s > 1) | (e > 1) | (h > 1), exempt, passes], [3, 4, 0, 1], 2)
    ratios = {"power-density": s, "e-field": e, "h-field": h}
    return WORDS[codes], ratios | {"one-milliwatt": by_power, "sar-exemption": by_sar, "mpe-exemption": by_mpe}


def require_agreement(batch, columns):
    verdicts, ratios = decide(columns)
    np.testing.assert_array_equal(batch.verdicts, verdicts)
    for name, found in batch.ratios.items():
        np.testing.assert_allclose(found, ratios.get(name, np.nan), rtol=1e-9, err_msg=name)
