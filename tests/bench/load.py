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

from harness import Request, Server, processor_seconds

SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0))[:2]
PINNED = ["taskset", "--cpu-list", str(SERVER_CORE)]
BESIDE_THE_CLIENT = ["taskset", "--cpu-list", str(CLIENT_CORE)]
ON_BOTH_CORES = ["taskset", "--cpu-list", f"{SERVER_CORE},{CLIENT_CORE}"]


@dataclass(frozen=True)
class Round:
    """What one turn measured."""

    rate: float
    p99: float
    micros: float
    megabytes: float


@dataclass
class Load:
    """One request, sent over and over, and what has been measured of it."""

    server: Server
    request: Request
    expected: bytes
    tokens: Sequence[str] = ()
    # Every so many calls take the next token, and the others the first.
    calls_per_token: int = 1
    connections: int = 64
    pause_millis: int = 0
    scheme: str = "http"
    # For a server with background work that would take the core from the next scenario.
    sleeps_between_turns: bool = False
    rounds: list[Round] = field(default_factory=list, init=False)

    def warm_up(self, seconds: int) -> None:
        """Runs unmeasured, and checks the text of every reply."""
        self._wrk(seconds, check_replies=True)

    def warm_until_steady(self, least_seconds: int) -> int:
        """Ends when 40 s have not beaten the best earlier 10 s by 3%. Returns the seconds taken."""
        rates = [self._wrk(10, check_replies=False).rate for _ in range(least_seconds // 10)]
        while max(rates[-4:]) > 1.03 * max(rates[:-4], default=0):
            rates.append(self._wrk(10, check_replies=False).rate)
        return 10 * len(rates)

    def measure(self, seconds: int) -> None:
        """Any error, or any status but a success, fails the benchmark."""
        self.rounds.append(self._wrk(seconds, check_replies=False))

    def each(self, figure: str) -> list[float]:
        """One field of `Round`, for every round."""
        return [getattr(it, figure) for it in self.rounds]

    def _wrk(self, seconds: int, check_replies: bool) -> Round:
        tokens = "\n".join(self.tokens or [self.request.token or "none"]).encode()
        options = {
            "CALLS_PER_TOKEN": self.tokens and self.calls_per_token,
            "CONTENT_TYPE": self.request.content_type,
            "PAUSE_MILLIS": self.pause_millis,
            "CHECK_REPLIES": check_replies,
        }
        env = {**os.environ, **{name: str(value) for name, value in options.items() if value}}
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, name) for name in ("body", "tokens", "expected")]
            contents = (self.request.body or b"", tokens, self.expected)
            for file, content in zip(files, contents, strict=True):
                file.write_bytes(content)
            url = f"{self.scheme}://127.0.0.1:{self.server.port}{self.request.path}"
            flags = ["-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout", "30s"]
            script = ["-s", str(Path(__file__).with_name("load.lua"))]
            command = ["wrk", *flags, *script, url, "--", self.request.method, *map(str, files)]
            process = self.server.process
            process.send_signal(signal.SIGCONT)
            before = processor_seconds(process.pid)
            result = json.loads(subprocess.check_output(command, env=env).splitlines()[-1])
            used = processor_seconds(process.pid) - before
            if self.sleeps_between_turns:
                process.send_signal(signal.SIGSTOP)
        if result["failed"] or not result["calls"]:
            raise RuntimeError(f"{result['failed']} calls to {url} failed or were answered wrongly")
        micros = used * 1e6 / result["calls"]
        return Round(result["rate"], result["p99"], micros, self.server.megabytes())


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
