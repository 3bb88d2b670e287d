"""Runs OpenLDAP, Samba and Keycloak on loopback, and changes their users."""

import base64
import json
import os
import socket
import subprocess
import urllib.parse
import urllib.request
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import ROOT, TARGET, Server, call, eventually, free_port

PEERS = ROOT / "tests/interop/peers/identity"
PASSWORD = "Right-pass-1"
VALUE_EXISTS = 20
AS_ROOT = [] if os.geteuid() == 0 else ["sudo", "-n"]
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass
class Directory:
    """It has StartTLS on `port`, and TLS on the next port."""

    kind: str
    port: int
    folder: Path
    reader: tuple[str, str]
    root: tuple[str, str]
    groups: str

    @property
    def url(self) -> str:
        return f"ldaps://127.0.0.1:{self.port + 1}"

    def group(self, name: str) -> str:
        return f"cn={name},{self.groups}"

    def dn(self, name: str) -> str:
        if self.kind == "openldap":
            return f"uid={name},ou=people,dc=axle,dc=test"
        return f"cn={name},{self.groups}"

    def modify(self, dn: str, *lines: str) -> None:
        command = ["ldapmodify", "-x", "-H", self.url, "-D", self.root[0], "-w", self.root[1]]
        environment = {**os.environ, "LDAPTLS_CACERT": str(self.folder / "ca.pem")}
        change = "\n".join([f"dn: {dn}", *lines, ""])
        result = subprocess.run(command, input=change, text=True, env=environment)
        # OpenLDAP keeps a former member's name in a group, so adding it again finds it there.
        if result.returncode != VALUE_EXISTS:
            result.check_returncode()

    def add_person(self, name: str, *groups: str) -> None:
        if self.kind == "openldap":
            lines = ["objectClass: inetOrgPerson", f"cn: {name}", f"sn: {name}"]
            lines += [f"userPassword: {PASSWORD}"]
        else:
            lines = ["objectClass: user", f"sAMAccountName: {name}", "userAccountControl: 512"]
            quoted = f'"{PASSWORD}"'.encode("utf-16-le")
            lines += [f"unicodePwd:: {base64.b64encode(quoted).decode()}"]
        self.modify(self.dn(name), "changetype: add", *lines)
        for group in groups:
            self.change_member("add", group, name)

    def change_member(self, action: str, group: str, name: str) -> None:
        lines = ["changetype: modify", f"{action}: member", f"member: {self.dn(name)}"]
        self.modify(self.group(group), *lines)

    def replace(self, name: str, attribute: str, value: str) -> None:
        lines = ["changetype: modify", f"replace: {attribute}", f"{attribute}: {value}"]
        self.modify(self.dn(name), *lines)

    def disable(self, name: str) -> None:
        if self.kind == "openldap":
            self.replace(name, "pwdAccountLockedTime", "000001010000Z")
        else:
            self.replace(name, "userAccountControl", "514")

    def rename(self, old: str, new: str, group: str) -> None:
        """Renames a member of the group. Only Active Directory updates groups by itself."""
        attribute = "uid" if self.kind == "openldap" else "cn"
        if self.kind == "openldap":
            self.change_member("add", group, new)
        lines = ["changetype: modrdn", f"newrdn: {attribute}={new}", "deleteoldrdn: 1"]
        self.modify(self.dn(old), *lines)
        if self.kind != "openldap":
            self.replace(new, "sAMAccountName", new)


@dataclass
class Keycloak:
    origin: str

    @property
    def issuer(self) -> str:
        return f"{self.origin}/realms/acme"

    def tokens(self, realm: str = "acme", **form: str) -> Any:
        url = f"{self.origin}/realms/{realm}/protocol/openid-connect/token"
        with OPENER.open(url, urllib.parse.urlencode(form).encode()) as reply:
            return json.load(reply)

    def tokens_of(self, name: str, scope: str = "openid axle") -> Any:
        user = {"username": name, "password": PASSWORD}
        return self.tokens(grant_type="password", client_id="plain", scope=scope, **user)

    def admin(self, method: str, path: str, body: object = None) -> Any:
        user = {"username": "admin", "password": "admin"}
        tokens = self.tokens("master", grant_type="password", client_id="admin-cli", **user)
        headers = {
            "Authorization": f"Bearer {tokens['access_token']}",
            "Content-Type": "application/json",
        }
        data = None if body is None else json.dumps(body).encode()
        url = f"{self.origin}/admin/realms/acme{path}"
        with OPENER.open(urllib.request.Request(url, data, headers, method=method)) as reply:
            return json.loads(reply.read() or "null")


def can_run_samba() -> bool:
    """Samba's ports are fixed, so it needs a network namespace of its own."""
    return subprocess.run([*AS_ROOT, "unshare", "-n", "true"]).returncode == 0


def free_ports(count: int) -> int:
    """Returns the first of several consecutive free ports."""
    while True:
        first = free_port()
        try:
            with ExitStack() as probes:
                for port in range(first, first + count):
                    probes.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first
        except (OSError, OverflowError):
            continue


@contextmanager
def peer(
    command: Sequence[str | Path], log: Path, ready: str, env: Mapping[str, str] | None = None
) -> Iterator[None]:
    with log.open("wb") as output:
        environment = {**os.environ, **(env or {})}
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)
    try:
        eventually(
            f"{command} started",
            lambda: ready in log.read_text() or process.poll() is not None,
            seconds=600,
        )
        if process.poll() is not None:
            raise RuntimeError(f"{command} did not start: {log.read_text()}")
        yield
    finally:
        process.terminate()
        process.wait(60)


@contextmanager
def openldap(folder: Path, settings: str = "") -> Iterator[Directory]:
    port = free_ports(2)
    command: list[str | Path] = [PEERS / "openldap/run", str(port), folder]
    with peer(command, folder / "peer.log", "ready\n", {"GLOBAL": settings}):
        reader = ("cn=reader,dc=axle,dc=test", "reader-secret")
        root = ("cn=root,dc=axle,dc=test", "root-secret")
        yield Directory("openldap", port, folder, reader, root, "ou=groups,dc=axle,dc=test")


@contextmanager
def samba(folder: Path) -> Iterator[Directory]:
    port = free_ports(3)
    with peer([*AS_ROOT, PEERS / "samba/run", str(port), folder], folder / "peer.log", "ready\n"):
        reader = ("reader@axle.test", "Reader-secret-1")
        root = ("Administrator@axle.test", "Root-secret-1")
        yield Directory("active-directory", port, folder, reader, root, "cn=Users,dc=axle,dc=test")


@contextmanager
def keycloak(folder: Path) -> Iterator[Keycloak]:
    port = free_port()
    command: list[str | Path] = [PEERS / "keycloak/run", str(port), TARGET / "peers/keycloak"]
    with peer(command, folder / "peer.log", "Listening on"):
        yield Keycloak(f"http://127.0.0.1:{port}")


def to_toml(name: str, settings: Mapping[str, object], roles: Mapping[str, list[str]]) -> str:
    """Writes a section and its table of roles."""
    lines = [f"[{name}]", *(f"{key} = {json.dumps(value)}" for key, value in settings.items())]
    lines += [f"[{name}.roles]", *(f"{key} = {json.dumps(value)}" for key, value in roles.items())]
    return "\n".join(lines) + "\n"


def ask(server: Server, token: str | None, operation: str, *arguments: object) -> tuple[int, Any]:
    """Calls `service.operation`, and returns the status with the response or the fault's text."""
    service, name = operation.split(".")
    status, body = server.send(call(service, name, *arguments, token=token))
    reply = json.loads(body)
    return status, reply["response"] if status == 200 else reply["Fault"]["faultstring"]


def who(server: Server, token: str) -> Any:
    """Returns the caller, or else the status of the refusal."""
    status, reply = ask(server, token, "accountService.doWhoAmI")
    return reply if status == 200 else status
