"""The devices that the commands are timed on. `python -m tests.benchmarks.devices FOLDER` writes them out."""

import itertools
import json
import random
import sys
from pathlib import Path

RANGES = [
    *("699-716 MHz", "777-787 MHz", "824-849 MHz", "902-928 MHz", "1710-1780 MHz", "1850-1910 MHz"),
    *("2402-2480 MHz", "2412-2462 MHz", "3550-3700 MHz", "5180-5240 MHz", "5500-5720 MHz", "5745-5825 MHz"),
]
CHANNELS = ["915 MHz", "2437 MHz", "5785 MHz"]


def mostly_ranges(rng):
    return rng.choice(RANGES + CHANNELS)


def own_range(rng):
    low = rng.uniform(600, 5800)
    return f"{low:.1f}-{low * rng.uniform(1.01, 1.04):.1f} MHz"


def wide_band(rng):
    """Across several rows of every table of limits."""
    return f"{rng.uniform(30, 300):.1f}-{rng.uniform(3000, 6000):.0f} MHz"


def manifest(transmitters, modes, frequency=mostly_ranges, most_dbm=31, groups=None, seed=1):
    """A device at 20 cm whose modes all differ. With no `groups`, all its transmitters run together."""
    rng = random.Random(seed)
    names = [f"radio-{number}" for number in range(1, transmitters + 1)]
    lines = ["format = 1", f"simultaneous = {json.dumps(groups or [names])}"]
    lines += ["[device]", f'name = "Gateway {seed}"', 'distance = "20 cm"']
    for name in names:
        lines += ["[[transmitter]]", f'id = "{name}"', f'gain = "{rng.uniform(0, 4):.1f} dBi"', "mode = ["]
        for mode in range(1, modes + 1):
            power = f"{rng.uniform(most_dbm - 20, most_dbm) - 1:.2f} ± 1 dBm"
            lines.append(f'  {{ name = "mode {mode}", frequency = "{frequency(rng)}", target_power = "{power}" }},')
        lines.append("]")
    return "\n".join(lines) + "\n"


def many_groups(count):
    trios = list(itertools.combinations([f"radio-{number}" for number in range(1, 11)], 3))
    return manifest(10, 5, groups=random.Random(1).sample(trios, count))


# All but "cleared" are over a limit, which is the slow case: `rfx explain` then solves for what would clear them.
DEVICES = {
    "50-modes": manifest(5, 10),
    "cleared": manifest(5, 10, most_dbm=21),
    "500-modes": manifest(5, 100),
    "wide-band": manifest(5, 10, wide_band),
    "1000-ranges": manifest(5, 200, own_range),
    "100-groups": many_groups(100),
}


def write_device(folder, name):
    path = folder / f"{name}.toml"
    folder.mkdir(parents=True, exist_ok=True)
    path.write_text(DEVICES[name], encoding="utf-8")
    return path


def write_products(folder, count):
    """A folder of devices like "50-modes", each with other figures."""
    folder.mkdir(exist_ok=True)
    for seed in range(1, count + 1):
        (folder / f"{seed:03}.toml").write_text(manifest(5, 10, seed=seed), encoding="utf-8")
    return folder


if __name__ == "__main__":
    for each in DEVICES:
        print(write_device(Path(sys.argv[1]), each))
    print(write_products(Path(sys.argv[1], "products"), 100))
