#!/usr/bin/env python3
"""Compares two builds' CPU time and peak memory in `certify`: against_release.py OLD_BINARY NEW_BINARY [RUNS].

The builds take turns on each simulated city, the last of them a bare GPS feed with no settings.
A ratio is the median over the pairs of runs.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

CITIES = [
    "--devices 50000 --minutes 10",
    "--devices 50000 --minutes 10 --density 220",
    "--devices 10000 --minutes 60 --density 220 --attack mixed",
    "--devices 20000 --minutes 20 --radio untidy",
]
BARE_FLEET = "--devices 20000 --minutes 50 --radio untidy"


def certify(binary: str, city: Path) -> tuple[float, float]:
    """The CPU seconds and the peak MiB of one run."""
    command = [binary, "certify", str(city / "notifications.jsonl"), "--config", str(city / "geocert.toml")]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def strip_evidence(city: Path) -> None:
    """Leaves only each notification's device, time and place, and no settings."""
    whole = (city / "notifications.jsonl").rename(city / "whole.jsonl")
    with whole.open() as lines, (city / "notifications.jsonl").open("w") as bare:
        for record in map(json.loads, lines):
            print(json.dumps({key: record[key] for key in ("device", "time", "lat", "lon")}), file=bare)
    (city / "geocert.toml").write_text("")


def main(old: str, new: str, runs: str = "7") -> None:
    print("| city | CPU s | times the old | peak MiB | times the old |\n|---|--:|--:|--:|--:|")
    for flags, is_bare in [*((flags, False) for flags in CITIES), (BARE_FLEET, True)]:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([new, "simulate", *flags.split(), "--out", folder], check=True, capture_output=True)
            if is_bare:
                strip_evidence(Path(folder))
            pairs = [(certify(old, Path(folder)), certify(new, Path(folder))) for _ in range(int(runs))]
        cpu_s, peak_mib = (statistics.median(after[kind] for _, after in pairs) for kind in (0, 1))
        cpu, peak = (statistics.median(after[kind] / before[kind] for before, after in pairs) for kind in (0, 1))
        print(f"| `{flags}`{', bare' * is_bare} | {cpu_s:.1f} | {cpu:.2f} | {peak_mib:.0f} | {peak:.2f} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit(__doc__)
    main(*sys.argv[1:])
