"""From a device and rule sets to verdicts: worst cases, sums, traces, bounds and audits."""
