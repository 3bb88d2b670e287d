"""Drives a server: with wrk for throughput, or one call at a time for latency."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

from harness import Request, Server

SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0))[:2]
PINNED = ["taskset", "--cpu-list", str(SERVER_CORE)]


@dataclass
class Load:
    """One request, sent over and over, and what has been measured of it."""

    server: Server
    request: Request
    expected: bytes
    tokens: Sequence[str] = ()
    connections: int = 64
    # For a server with chores that would take the core from the next contender.
    sleeps_between_turns: bool = False
    rates: list[float] = field(default_factory=list)
    p99s: list[float] = field(default_factory=list)
    megabytes: float = 0

    def warm_up(self, seconds: int) -> None:
        """Runs unmeasured, and checks the text of every reply."""
        self._wrk(seconds, check_replies=True)

    def measure(self, seconds: int) -> None:
        """Any error, or any status but a success, fails the benchmark."""
        rate, p99 = self._wrk(seconds, check_replies=False)
        self.rates.append(rate)
        self.p99s.append(p99)
        self.megabytes = max(self.megabytes, self.server.megabytes())

    @property
    def rate(self) -> float:
        return median(self.rates)

    @property
    def p99(self) -> float:
        return median(self.p99s)

    def _wrk(self, seconds: int, check_replies: bool) -> tuple[float, float]:
        tokens = "\n".join(self.tokens or [self.request.token or "none"]).encode()
        switches = {"MANY_TOKENS": bool(self.tokens), "CHECK_REPLIES": check_replies}
        env = {**os.environ, **{name: "1" for name, is_on in switches.items() if is_on}}
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, name) for name in ("body", "tokens", "expected")]
            contents = (self.request.body or b"", tokens, self.expected)
            for file, content in zip(files, contents, strict=True):
                file.write_bytes(content)
            url = f"http://127.0.0.1:{self.server.port}{self.request.path}"
            options = ["-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout", "30s"]
            script = ["-s", str(Path(__file__).with_name("load.lua"))]
            command = ["wrk", *options, *script, url, "--", self.request.method, *map(str, files)]
            self.server.process.send_signal(signal.SIGCONT)
            result = json.loads(subprocess.check_output(command, env=env).splitlines()[-1])
            if self.sleeps_between_turns:
                self.server.process.send_signal(signal.SIGSTOP)
        if result["failed"] or not result["rate"]:
            raise RuntimeError(f"{result['failed']} calls to {url} failed or were answered wrongly")
        return result["rate"], result["p99"]


def median_millis(calls: Sequence[tuple[Server, Request, bytes]], times: int) -> list[float]:
    """Takes the calls in turn, so that a drift in the machine's speed affects all alike."""
    samples: list[list[float]] = [[] for _ in calls]
    for _ in range(times):
        for (server, request, expected), taken in zip(calls, samples, strict=True):
            with closing(server.connect()) as connection:
                connection.connect()
                began = time.perf_counter()
                status, body = request.send(connection)
                taken.append((time.perf_counter() - began) * 1000)
            if status != 200 or expected not in body:
                raise RuntimeError(f"{request.path} answered {status}: {body[:200]!r}")
    return [median(taken) for taken in samples]
