"""Real load balancers, slow clients, and the limits of a real machine."""

import resource
import socket
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from harness import ROOT, Request, call, eventually, free_port, login, make_certificate
from proxies import haproxy, nginx

READY = Request("/health/ready")
# Runs a shell command with mounts of its own.
ALONE = ["unshare", "--map-root-user", "--mount", "sh", "-c"]


def test_nginx_keeps_a_connection_through_a_pause(site):
    def peers(server):
        rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
        return [row[2] for row in rows if row[1].endswith(f":{server.port:04X}") and row[3] == "01"]

    keep_alive = 'proxy_http_version 1.1; proxy_set_header Connection "";'
    location = f"location / {{ proxy_pass http://axle; {keep_alive} }}"
    with site.serve("--demo") as axle:
        upstream = f"upstream axle {{ server 127.0.0.1:{axle.port}; keepalive 4; }}"
        with nginx(site.folder, location, upstream) as proxy:
            proxy.log_in()
            before = peers(axle)
            time.sleep(12)
            proxy.log_in()
            assert len(before) == 1 and peers(axle) == before


def test_a_rolling_restart_behind_haproxy_loses_no_call(site):
    docs = (ROOT / "docs/deployment.md").read_text()
    section = docs.split("```haproxy")[1].split("```")[0].replace(":80\n", "127.0.0.1:PORT\n")
    ports = [free_port(), free_port()]
    for host, port in zip(("10.0.0.1", "10.0.0.2"), ports, strict=True):
        section = section.replace(f"{host}:8080", f"127.0.0.1:{port}")
    site.settings |= {"server__shutdown_delay": "5s", "password__memory_kib": 256}
    site.add_user()
    is_over = threading.Event()

    def traffic(proxy, request):
        statuses, deadline = Counter(), time.monotonic() + 90
        with closing(proxy.connect()) as connection:
            while not is_over.wait(0.002) and time.monotonic() < deadline:
                statuses[request.send(connection)[0]] += 1
        return statuses

    with ExitStack() as stack:
        nodes = [stack.enter_context(site.serve(port=port)) for port in ports]
        proxy = stack.enter_context(haproxy(site.folder, section))
        who = call("accountService", "doWhoAmI", token=proxy.log_in())
        pool = stack.enter_context(ThreadPoolExecutor(4))
        stack.callback(is_over.set)
        clients = [pool.submit(traffic, proxy, request) for request in (who, who, who, login())]
        for node in nodes:
            node.process.terminate()
            assert node.process.wait(20) == 0
            stack.enter_context(site.serve(port=node.port, server__shutdown_delay="0s"))
            time.sleep(3)
        is_over.set()
        statuses = sum((client.result() for client in clients), Counter())

    print(statuses)
    assert set(statuses) == {200} and statuses[200] > 1000


@pytest.mark.parametrize("version", ["--http2", "--http1.1"])
def test_a_slow_download_outlasts_the_idle_timeout_and_a_stop(site, version):
    make_certificate(site.folder, "cert")
    (site.folder / "body").write_bytes(call("testws", "doEcho", {"messagein": "<" * 10**6}).body)
    site.add_user()
    with site.serve() as plain:
        bearer = f"Authorization: Bearer {plain.log_in()}"
    with site.serve(tls__cert="cert.pem", tls__key="cert.key", server__idle_timeout="2s") as server:
        url = f"{server.url}/services/testws".replace("http:", "https:")
        flags = ["-sS", "--noproxy", "*", "--cacert", "cert.pem", "--limit-rate", "200k", version]
        sent = ["-H", bearer, "-H", "Content-Type: application/json", "--data-binary", "@body"]
        curl = subprocess.Popen(["curl", *flags, *sent, "-o", "reply", url], cwd=site.folder)
        eventually("the reply begins", (site.folder / "reply").exists)
        time.sleep(5)
        server.process.terminate()

        assert (curl.wait(60), server.process.wait(40)) == (0, 0)
    assert (site.folder / "reply").stat().st_size > 4 * 10**6


def test_the_limit_on_open_files_is_raised_and_named_when_it_is_met(site):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    with site.serve("--demo", under=["prlimit", "--nofile=128:"]) as server:
        assert resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE) == (hard, hard)

    (site.folder / "services").mkdir()
    (site.folder / "services/a.toml").write_text('forward = "http://127.0.0.1:1"\n[operations.b]')
    with site.serve("--demo", under=["prlimit", "--nofile=64"]) as server, ExitStack() as clients:
        token, early = server.log_in(), server.connect()
        call("accountService", "doWhoAmI", token=token).send(early)
        for _ in range(100):
            clients.enter_context(socket.create_connection(("127.0.0.1", server.port)))
        time.sleep(1)
        assert call("a", "b", token=token).send(early)[0] == 503
    assert "out of file descriptors" in (site.folder / f"{server.port}.log").read_text()


def test_readiness_fails_while_the_disk_is_full(site):
    (site.folder / "disk").mkdir()
    site.add_user()
    mount = 'mount -t tmpfs -o size=2m tmpfs disk && cp axle.db disk && exec "$0" "$@"'
    with site.serve(under=[*ALONE, mount], database__url="sqlite://disk/axle.db") as server:
        assert server.send(READY)[0] == 200
        filler = Path(f"/proc/{server.process.pid}/root{site.folder}/disk/filler")
        with pytest.raises(OSError, match="No space"):
            filler.write_bytes(bytes(2 << 20))

        assert server.send(login())[0] == 503
        eventually("readiness fails", lambda: server.send(READY)[0] == 503)
        filler.unlink()
        eventually("readiness returns", lambda: server.send(READY)[0] == 200)
        assert server.log_in()


def test_the_installed_settings_are_read_where_there_are_no_others(site):
    install = "mount -t tmpfs tmpfs /etc && mkdir /etc/axle"
    install += " && echo 'token.ttl = \"7h\"' > /etc/axle/axle.toml"

    def config():
        command = [*ALONE, f'{install} && "$0" config', site.binary]
        return subprocess.check_output(
            command, cwd=site.folder, env=site.environment({}), text=True
        )

    assert 'ttl = "7h"' in config()
    site.add_user()
    assert 'ttl = "1h"' in config()


def test_keytools_default_certificate_can_be_pinned(site):
    store = "-alias tomcat -keystore server.p12 -storepass changeit"
    for command in (
        f"keytool -genkeypair -keyalg RSA -dname CN=Unknown {store}",
        f"keytool -exportcert -rfc -file server.pem {store}",
        "openssl pkcs12 -in server.p12 -passin pass:changeit -nocerts -nodes -out server.key",
    ):
        subprocess.run(command.split(), cwd=site.folder, check=True, capture_output=True)

    with site.serve("--demo", tls__cert="server.pem", tls__key="server.key") as backend:
        (site.folder / "services").mkdir()
        forward = f'forward = "https://127.0.0.1:{backend.port}"'
        descriptor = f'{forward}\nca_file = "../server.pem"\n[operations.b]'
        (site.folder / "services/a.toml").write_text(descriptor)
        check = site.attempt("service", "check")
    assert check.returncode == 0 and f"{backend.port}  up" in check.stdout


def test_a_certificate_that_cannot_serve_is_named_as_the_cause(site):
    make_certificate(site.folder, "ca")
    old = "openssl req -new -key ca.key -subj /CN=x | openssl x509 -req -signkey ca.key -out v1.pem"
    subprocess.run(old, shell=True, cwd=site.folder, check=True, capture_output=True)
    site.settings = {"tls__cert": "v1.pem", "tls__key": "ca.key"}
    assert "v1.pem for TLS: its certificate is X.509 version 1" in site.attempt("serve").stderr

    site.settings = {}
    with site.serve("--demo", tls__cert="ca.pem", tls__key="ca.key") as backend:
        (site.folder / "services").mkdir()
        make_certificate(site.folder, "other")
        forward = f'forward = "https://127.0.0.1:{backend.port}"'
        descriptor = f'{forward}\nca_file = "../other.pem"\n[operations.b]'
        (site.folder / "services/a.toml").write_text(descriptor)
        with site.serve("--demo") as server:
            status, fault = server.send(call("a", "b", token=server.log_in()))
    assert status == 502 and b"is an authority's own" in fault
