#!/usr/bin/env python3
"""Measures `serve --data` on loopback: bench_town.py BINARY [RATE [SECONDS [DEVICES]]].

It posts a simulated city at RATE notifications a second, and then times starts after SIGKILL under that load,
and one after SIGTERM. It watches the process idle, with an empty folder and with the city's state.
The folder is in TMPDIR.
"""

import http.client
import json
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

BODY_RECORDS = 500
CONNECTIONS = 4
IDLE_S = 60
PATIENCE_S = 600
# What a start replays depends on how long ago the last snapshot was, so each kill comes after another span of load.
KILL_AFTER_S = (5, 7, 9, 11, 13)
UNLIMITED = "\n[http]\nmax_records_per_s = 1e9\nmax_client_records_per_s = 1e9\n"

Request = tuple[str, bytes]


class Server:
    """A running `serve --data`, with the seconds that it took to listen and to be ready."""

    def __init__(self, command: list[str]) -> None:
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port: int = free.getsockname()[1]
        began = time.monotonic()
        self.process = subprocess.Popen([*command, "--listen", f"127.0.0.1:{self.port}"], stderr=subprocess.DEVNULL)
        self.listening_s = self.await_ok("/healthz", began)
        self.ready_s = self.await_ok("/readyz", began)

    def call(self, route: str, body: bytes | None = None) -> tuple[int, str]:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request("GET" if body is None else "POST", route, body)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def await_ok(self, route: str, began: float) -> float:
        while self.process.poll() is None and time.monotonic() - began < PATIENCE_S:
            try:
                if self.call(route)[0] == 200:
                    return time.monotonic() - began
            except ConnectionError:
                pass
            time.sleep(0.01)
        self.process.kill()
        sys.exit(f"{route} never answered")

    def metric(self, name: str) -> float:
        lines = self.call("/metrics")[1].splitlines()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(f"geocert_{name}"))

    def cpu_s(self) -> float:
        tasks = Path(f"/proc/{self.process.pid}/task").iterdir()
        return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9

    def mib(self, field: str) -> float:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1024

    def written_bytes(self) -> int:
        return int(Path(f"/proc/{self.process.pid}/io").read_text().split("\nwrite_bytes:")[1].split()[0])

    def report_start(self, case: str) -> None:
        print(f"{case}: takes records after {self.listening_s:.2f} s, and is ready after {self.ready_s:.2f} s")

    def report_idle(self, case: str) -> None:
        time.sleep(5)
        before = self.cpu_s()
        time.sleep(IDLE_S)
        print(f"idle, {case}: {100 * (self.cpu_s() - before) / IDLE_S:.2f}% of a core, {self.mib('VmRSS'):.0f} MiB")

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()


def read_requests(city: Path) -> list[list[Request]]:
    """For each run of BODY_RECORDS notifications, its trusted and its raw part."""
    trusted = set(tomllib.loads((city / "geocert.toml").read_text())["devices"]["trusted"])
    lines = (city / "notifications.jsonl").read_bytes().splitlines(keepends=True)
    runs = []
    for start in range(0, len(lines), BODY_RECORDS):
        bodies = {"/v1/trusted": bytearray(), "/v1/notifications": bytearray()}
        for line in lines[start : start + BODY_RECORDS]:
            bodies["/v1/trusted" if json.loads(line)["device"] in trusted else "/v1/notifications"] += line
        runs.append([(route, bytes(body)) for route, body in bodies.items() if body])
    return runs


def load(server: Server, runs: list[list[Request]], rate: int) -> str:
    """Posts on a fixed schedule, and reports. A server that keeps up has as many waiting at the end as halfway."""
    began, cpu_s = time.monotonic(), server.cpu_s()

    def post(number: int) -> float:
        due = began + number * BODY_RECORDS / rate
        time.sleep(max(0, due - time.monotonic()))
        for route, body in runs[number]:
            status, answer = server.call(route, body)
            if status != 200:
                sys.exit(f"{route} answered {status}: {answer}")
        return time.monotonic() - due

    delays_s, waiting = [], []
    with ThreadPoolExecutor(CONNECTIONS) as pool:
        for number, delay_s in enumerate(pool.map(post, range(len(runs))), 1):
            delays_s.append(delay_s)
            if number * 4 % len(runs) < 4:
                waiting.append(round(server.metric("http_records_total") - server.metric("outcomes_total")))
    wall_s, accepted = time.monotonic() - began, server.metric("http_records_total")
    delays_s.sort()
    return (
        f"{accepted:.0f} notifications at {accepted / wall_s:.0f} a second; without an outcome, by quarter: {waiting}\n"
        f"stored after {delays_s[len(runs) // 2]:.3f} s (p50) and {delays_s[len(runs) * 99 // 100]:.3f} s (p99)\n"
        f"{(server.cpu_s() - cpu_s) / wall_s:.2f} cores, and a peak of {server.mib('VmHWM'):.0f} MiB\n"
        f"{server.written_bytes() / accepted:.0f} bytes written to disk for each notification"
    )


def main(binary: str, rate: int = 20_000, seconds: int = 120, devices: int = 100_000) -> None:
    with tempfile.TemporaryDirectory() as folder:
        city, data = Path(folder, "city"), Path(folder, "data")
        size = ["--devices", str(devices), "--minutes", str(rate * (seconds + sum(KILL_AFTER_S)) / devices)]
        subprocess.run([binary, "simulate", *size, "--out", str(city)], check=True, stderr=subprocess.DEVNULL)
        runs, config = iter(read_requests(city)), city / "geocert.toml"
        config.write_text(config.read_text() + UNLIMITED)
        command = [binary, "serve", "--data", str(data), "--config", str(config)]
        server = Server(command)
        try:
            server.report_start("a new folder")
            server.report_idle("empty")
            print(load(server, list(islice(runs, seconds * rate // BODY_RECORDS)), rate))
            print(f"the topics take {(data / 'topics.redb').stat().st_blocks / 2048:.0f} MiB")
            for span_s in KILL_AFTER_S:
                load(server, list(islice(runs, span_s * rate // BODY_RECORDS)), rate)
                server.process.kill()
                server.process.wait()
                server = Server(command)
                server.report_start("after SIGKILL")
            server.stop()
            server = Server(command)
            server.report_start("after SIGTERM")
            server.report_idle(f"with {devices} devices' state")
        finally:
            server.stop()


if __name__ == "__main__":
    if not 2 <= len(sys.argv) <= 5:
        sys.exit(__doc__)
    main(sys.argv[1], *map(int, sys.argv[2:]))
