#!/usr/bin/env python3
"""Times draining a backlog of a million on Kafka: bench_backlog.py BROKERS BARE_COPY BINARY...

BARE_COPY is the example of that name. The binaries take turns, and each ratio is to the first of them.
Every run leaves about 1 GB in topics under a prefix of its own, so use a broker that can be thrown away.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CITY = ["--devices", "100000", "--minutes", "10", "--density", "220"]
NOTIFICATIONS = 1_000_000
RUNS = 3


def measure(command: list[str], summary: str) -> tuple[float, float, float]:
    """The CPU seconds, the seconds and the peak MiB of a run, which must write `summary`."""
    with tempfile.TemporaryFile("w+") as log:
        began = time.monotonic()
        with subprocess.Popen(command, stderr=log) as process:
            _, status, usage = os.wait4(process.pid, 0)
        log.seek(0)
        if status or summary not in log.read():
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    return usage.ru_utime + usage.ru_stime, time.monotonic() - began, usage.ru_maxrss / 1024


def main(brokers: str, bare_copy: str, binaries: list[str], folder: Path) -> None:
    def fill(binary: str, *city: str) -> tuple[str, list[str]]:
        """The prefix of a new pipeline with a backlog, and its flags."""
        prefix = f"backlog{time.time_ns()}"
        cluster, config = ["--brokers", brokers, "--prefix", prefix], ["--config", str(folder / "geocert.toml")]
        subprocess.run([binary, "topics", "create", *cluster, *config, "--partitions", "4"], check=True, capture_output=True)
        subprocess.run([binaries[-1], "simulate", *CITY, *city, *cluster], check=True, capture_output=True)
        return prefix, cluster + config

    subprocess.run([binaries[-1], "simulate", *CITY, "--out", folder], check=True, capture_output=True)
    runs: dict[str, list[tuple[float, float, float]]] = {}
    for _ in range(RUNS):
        for tables in ([], ["--tables", str(folder / "tables")]):
            for binary in binaries:
                drain = [binary, "run", "--drain", *fill(binary)[1], *tables]
                runs.setdefault(binary + " --tables" * bool(tables), []).append(measure(drain, f"{NOTIFICATIONS} outcomes"))
        # With nobody trusted, all of it is on the one topic that is copied.
        prefix, _ = fill(binaries[-1], "--trusted", "0")
        runs.setdefault("a bare copy", []).append(measure([bare_copy, brokers, prefix, str(NOTIFICATIONS)], ""))

    medians = {name: [statistics.median(figure) for figure in zip(*figures)] for name, figures in runs.items()}
    print("| | CPU s | times the first | s | peak MiB |\n|---|--:|--:|--:|--:|")
    for name, (cpu_s, wall_s, peak_mib) in medians.items():
        first_s = medians[binaries[0] + " --tables" * name.endswith("--tables")][0]
        print(f"| {name} | {cpu_s:.1f} | {cpu_s / first_s:.2f} | {wall_s:.1f} | {peak_mib:.0f} |")


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], sys.argv[2], sys.argv[3:], Path(scratch))
