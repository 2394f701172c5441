#!/usr/bin/env python3
"""Measures signatures and the registry: bench_registry.py BINARY [BROKERS].

It certifies a simulated city plain and signed, and loads a million keys from a file and from a folder.
With BROKERS it also loads them from a topic, under a prefix of its own, and times a ban there.
"""

import base64
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

CITY = "--devices 20000 --minutes 10"
KEYS = 1_000_000
RUNS = 3


class Binary:
    """geocert, run in a folder."""

    def __init__(self, path: str, folder: Path) -> None:
        self.path, self.folder = Path(path).resolve(), folder

    def measure(self, arguments: str, out: str = os.devnull) -> tuple[float, float, float]:
        """The CPU seconds, the peak MiB and the seconds of one run."""
        command, began = [str(self.path), *arguments.split()], time.monotonic()
        with (
            (self.folder / out).open("wb") as output,
            subprocess.Popen(command, cwd=self.folder, stdout=output, stderr=subprocess.DEVNULL) as process,
        ):
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"geocert {arguments} failed")
        return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, time.monotonic() - began

    def median(self, arguments: str) -> list[float]:
        return [statistics.median(figures) for figures in zip(*(self.measure(arguments) for _ in range(RUNS)))]


def signatures(binary: Binary) -> None:
    """One key serves all devices. That costs the same, since no key is kept ready."""
    binary.measure(f"simulate {CITY} --out .")
    with (binary.folder / "notifications.jsonl").open() as lines:
        senders = [json.loads(line)["device"] for line in lines]

    def certify(what: str, file: str, key: object) -> None:
        entries = (json.dumps({"device": device, "key": key}) + "\n" for device in set(senders))
        (binary.folder / "devices.jsonl").write_text("".join(entries))
        flags = "--strict --config geocert.toml" + (" --devices devices.jsonl" if what != "Plain" else "")
        print(f"| {what} | {len(senders) / binary.median(f'certify {file} {flags}')[0]:,.0f} a CPU-second |", flush=True)

    certify("Plain", "notifications.jsonl", None)
    certify("Plain, with every name registered", "notifications.jsonl", None)
    for algorithm in ("EdDSA", "ES256"):
        binary.measure(f"devices keygen {algorithm}.pem --algorithm {algorithm}", "key.jwk")
        binary.measure(f"devices sign notifications.jsonl --key {algorithm}.pem", "signed.jsonl")
        certify(f"Signed with {algorithm}", "signed.jsonl", json.loads((binary.folder / "key.jwk").read_text()))


def many_keys(binary: Binary, brokers: str | None) -> None:
    """The keys are random bytes of P-256's size, which is the larger, and the names are UUIDs."""

    def coordinate() -> str:
        return base64.urlsafe_b64encode(os.urandom(32)).rstrip(b"=").decode()

    with (binary.folder / "many.jsonl").open("w") as many:
        for _ in range(KEYS):
            key = {"kty": "EC", "crv": "P-256", "x": coordinate(), "y": coordinate()}
            print(json.dumps({"device": str(uuid.uuid4()), "key": key}), file=many)
    (binary.folder / "one.jsonl").write_text('{"device":"a","time":"2026-03-01T10:00:00Z","lat":42,"lon":8}')

    def compare(what: str, before: list[float], command: str) -> None:
        _, peak_mib, wall_s = (after - empty for empty, after in zip(before, binary.median(command)))
        print(f"| A million keys, {what} | {peak_mib:.0f} MiB more at the peak, and {wall_s:.1f} s more |", flush=True)

    compare("from a file", binary.median("certify one.jsonl"), "certify one.jsonl --devices many.jsonl")
    places = {"from a folder": ("serve", "--data town")}
    if brokers:
        places["from a topic"] = ("run", f"--brokers {brokers} --prefix bench-{uuid.uuid4().hex[:8]}")
    for what, (command, place) in places.items():
        empty = binary.median(f"{command} {place} --drain")
        print(f"| A ban, {what.replace('from', 'in')} | {binary.median(f'devices ban cheat {place}')[2]:.2f} s |")
        binary.measure(f"devices import many.jsonl {place}")
        compare(what, empty, f"{command} {place} --drain")
        print(f"| A ban among those | {binary.median(f'devices ban cheat {place}')[2]:.2f} s |", flush=True)


def main(path: str, brokers: str | None = None) -> None:
    print("| case | result |\n|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        signatures(Binary(path, Path(folder)))
        many_keys(Binary(path, Path(folder)), brokers)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
