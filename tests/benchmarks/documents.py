"""Reading labs' documents, as whole `rfx` processes."""

import json
import subprocess
from functools import partial

from tests.benchmarks.commands import CHECK, RFX, run
from tests.benchmarks.timing import Line, compared, fastest
from tests.intake.rendering import typeset
from tests.support import ROOT

EXHIBIT = ROOT / "examples" / "documents" / "thermostat.pdf"
PLOT = """#pagebreak()
= Test plot
#lorem(350)

Probe: 3 mm from the phantom. Area scan 10 mm grid. Drift 0.02 dB.
#table(columns: 6, [Point], [X], [Y], [Z], [Time], [Status], ..range(120).map(n => [#n.5]))
"""


def outcome(path, *flags):
    result = json.loads(run([*CHECK, path, *flags, "--format", "json"], subprocess.PIPE).stdout)
    return result["verdict"], result["results"][0]["groups"][0]["checks"]


def long_report(pages):
    return typeset(EXHIBIT.with_suffix(".typ").read_text(encoding="utf-8") + PLOT * (pages - 2))


def reading(folder):
    manifest, report, table = folder / "thermostat.toml", folder / "report.pdf", folder / "long.csv"
    run([*RFX, "import", EXHIBIT, "-o", manifest])
    report.write_bytes(long_report(250))
    assert outcome(EXHIBIT) == outcome(manifest) == outcome(report, "--pages", "1-2")
    times = fastest(5, partial(run, [*CHECK, EXHIBIT]), partial(run, [*CHECK, manifest]))
    yield compared("`check`, the two-page example PDF", "its manifest", times, at_most=3)
    refuse = partial(subprocess.run, [*CHECK, report], capture_output=True)
    assert b"long-report" in refuse().stderr
    yield Line("`check`, a 250-page PDF, refused with the pages to read", fastest(2, refuse)[0], "s", at_most=10)
    table.write_text("Mode,Frequency (MHz),Power (dBm),Gain (dBi)\n" + "802.11b,2412,20,3\n" * 199_990)
    refuse = partial(subprocess.run, [*CHECK, table], capture_output=True)
    assert b"too-large" in refuse().stderr
    yield Line("`check`, 199,990 rows of one device, refused", fastest(2, refuse)[0], "s", at_most=3)
