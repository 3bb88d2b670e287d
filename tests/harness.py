"""Starts servers on loopback and calls them, for the outside checks and the benchmark."""

import http.client
import json
import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
BINARY = Path(os.environ.get("TEST_BINARY", TARGET / "release/axle")).resolve()
GUIDE = ROOT / "tests/cases/guide"
BASE = "/axis2-json-api"
EMAIL, PASSWORD = "java-dev@axis.apache.org", "userguide"
TESTWS_REPLY = (GUIDE / "test.response").read_bytes().rstrip()


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def envelope(operation: str, *arguments: object) -> bytes:
    wrapped = [{f"arg{n}": argument} for n, argument in enumerate(arguments)]
    return json.dumps({operation: wrapped}, separators=(",", ":")).encode()


@dataclass(frozen=True)
class Request:
    path: str
    body: bytes | None = None
    token: str | None = None
    content_type: str = "application/json"

    @property
    def method(self) -> str:
        return "GET" if self.body is None else "POST"

    @property
    def headers(self) -> dict[str, str]:
        bearer = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        return {"Content-Type": self.content_type, **bearer}

    def send(self, connection: http.client.HTTPConnection) -> tuple[int, bytes]:
        connection.request(self.method, self.path, self.body, self.headers)
        response = connection.getresponse()
        return response.status, response.read()


def call(service: str, operation: str, *arguments: object, token: str | None = None) -> Request:
    return Request(f"{BASE}/services/{service}", envelope(operation, *arguments), token)


def login(email: str = EMAIL, password: str = PASSWORD) -> Request:
    return call("loginService", "doLogin", {"email": email, "credentials": password})


@dataclass
class Server:
    process: subprocess.Popen[bytes]
    port: int

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}{BASE}"

    def connect(self) -> http.client.HTTPConnection:
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)

    def send(self, request: Request) -> tuple[int, bytes]:
        with closing(self.connect()) as connection:
            return request.send(connection)

    def json(self, request: Request) -> Any:
        status, body = self.send(request)
        if status != 200:
            raise RuntimeError(f"{request.path} answered {status}: {body!r}")
        return json.loads(body)

    def log_in(self, email: str = EMAIL) -> str:
        return str(self.json(login(email))["response"]["token"])

    def megabytes(self, kind: str = "VmRSS") -> float:
        """Resident memory now, or with VmHWM at its peak."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{kind}:")[1].split()[0]) * 1024 / 1e6


def processor_seconds(pid: int) -> float:
    """What a process has used, in its own code and the kernel's, with its ended children."""
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def running(
    command: Sequence[str | Path], port: int, folder: Path, env: Mapping[str, str] | None = None
) -> Iterator[Server]:
    """Runs a server until the block ends. Its output goes to PORT.log in the folder."""
    log = folder / f"{port}.log"
    with log.open("ab") as output:
        process = subprocess.Popen(command, cwd=folder, env=env, stdout=output, stderr=output)
    try:
        deadline = time.monotonic() + 60
        while not answers(port):
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not start: {log.read_text()}")
            time.sleep(0.001)
        yield Server(process, port)
    except Exception as error:
        if process.poll() is not None:
            error.add_note(f"{command} ended with {process.returncode}: {log.read_text()[-2000:]}")
        raise
    finally:
        process.terminate()
        process.send_signal(signal.SIGCONT)  # The benchmark keeps some servers stopped.
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def answers(port: int) -> bool:
    """An open port is not enough: a server may bind it before it is ready."""
    try:
        with socket.create_connection(("127.0.0.1", port), timeout=60) as probe:
            probe.sendall(b"GET /probe HTTP/1.0\r\n\r\n")
            return bool(probe.recv(1))
    except ConnectionError:
        return False


@dataclass
class Site:
    """A folder that Axle runs in. Settings are named as in `token__format="jwe"`."""

    folder: Path
    binary: Path = BINARY
    settings: dict[str, object] = field(default_factory=dict)

    def environment(self, settings: Mapping[str, object]) -> dict[str, str]:
        merged = {**self.settings, **settings}
        variables = {f"AXLE_{key.upper()}": str(value) for key, value in merged.items()}
        return {"PATH": os.environ["PATH"], **variables}

    def run(self, *arguments: str, stdin: str = "") -> str:
        command = [str(self.binary), *arguments]
        env = self.environment({})
        return subprocess.check_output(command, cwd=self.folder, env=env, input=stdin, text=True)

    def attempt(self, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
        """Runs a command that may fail, and keeps its standard error too."""
        command, env = [self.binary, *arguments], self.environment({})
        return subprocess.run(command, cwd=self.folder, env=env, capture_output=True, text=True)

    def add_user(self, *flags: str) -> None:
        self.run("user", "add", EMAIL, "--password-stdin", *flags, stdin=PASSWORD)

    @contextmanager
    def serve(
        self, *flags: str, under: Sequence[str] = (), port: int = 0, **settings: object
    ) -> Iterator[Server]:
        """`under` is a command that runs the server, such as taskset or prlimit."""
        port = port or free_port()
        env = self.environment({"server__listen": f"127.0.0.1:{port}", **settings})
        with running([*under, self.binary, "serve", *flags], port, self.folder, env) as server:
            yield server


def eventually(what: str, holds: Callable[[], bool], seconds: float = 20) -> None:
    deadline = time.monotonic() + seconds
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"it never happened that {what}")
        time.sleep(0.05)


def make_certificate(folder: Path, name: str, *flags: str) -> None:
    """Writes NAME.pem and NAME.key, self-signed for 127.0.0.1."""
    new = "req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *new.split(), "-keyout", f"{name}.key", "-out", f"{name}.pem", *flags]
    subprocess.run(command, cwd=folder, capture_output=True, check=True)
