"""Forwards large replies from nginx. Each function gives the idle and the peak memory, in MB."""

import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from harness import BASE, EMAIL, Site, call, make_certificate
from proxies import nginx, static_files

ROW = b'{"id":1234567,"name":"fish and chips","note":"%s"},' % (b"x" * 150)
NUMBER = b"7,"


def at_once(site: Site, element: bytes, calls: int) -> tuple[float, float]:
    """So many replies of 8 MB."""
    with _forwarding(site, element, 8) as (key, length), site.serve() as server:
        idle = server.megabytes()
        with ThreadPoolExecutor(calls) as pool:
            replies = pool.map(server.send, [call("rows", "doList", token=key)] * calls)
            assert {(status, len(body)) for status, body in replies} == {(200, length)}
        return idle, server.megabytes("VmHWM")


def streamed(site: Site, http_version: str) -> tuple[float, float]:
    """500 MB, to a curl that reads more slowly than the backend writes."""
    make_certificate(site.folder, "server")
    with (
        _forwarding(site, ROW, 500, "stream = true") as (key, length),
        site.serve(tls__cert="server.pem", tls__key="server.key") as server,
    ):
        idle, url = server.megabytes(), f"https://127.0.0.1:{server.port}{BASE}/services/rows"
        curl = f"curl -sS --noproxy * --cacert server.pem --limit-rate 50M {http_version}".split()
        request = ["--oauth2-bearer", key, "--json", '{"doList":[]}', url]
        report = ["-o", "/dev/null", "-w", "%{http_code} %{size_download}"]
        outcome = subprocess.check_output([*curl, *request, *report], cwd=site.folder, text=True)
        assert outcome == f"200 {length}", outcome
        return idle, server.megabytes("VmHWM")


@contextmanager
def _forwarding(
    site: Site, element: bytes, megabytes: int, settings: str = ""
) -> Iterator[tuple[str, int]]:
    """Gives a key to call with, and the length of the reply."""
    with (site.folder / "reply.json").open("wb") as file:
        file.write(b'{"response":[')
        for _ in range(megabytes):
            file.write(element * (1_000_000 // len(element)))
        length = file.tell() + file.write(b"0]}")
    site.add_user()
    key = site.run("apikey", "create", EMAIL, "--name", "export").strip()
    with nginx(site.folder, static_files(site.folder)) as backend:
        forward = f"forward = 'http://127.0.0.1:{backend.port}/reply.json'"
        (site.folder / "services").mkdir()
        descriptor = f"{forward}\n{settings}\n[operations.doList]"
        (site.folder / "services/rows.toml").write_text(descriptor)
        yield key, length
    (site.folder / "reply.json").unlink()
