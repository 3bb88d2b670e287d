"""The memory that large forwarded replies take, with nginx as the backend."""

import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from harness import BASE, call, make_certificate
from proxies import nginx

ROW = b'{"id":1234567,"name":"fish and chips","note":"%s"},' % (b"x" * 150)


@contextmanager
def forwarding(site, element, megabytes, settings=""):
    """Gives the length of a reply of so many megabytes."""
    with (site.folder / "reply.json").open("wb") as file:
        file.write(b'{"response":[')
        for _ in range(megabytes):
            file.write(element * (1_000_000 // len(element)))
        length = file.tell() + file.write(b"0]}")
    # nginx answers a POST for a file with 405, which this turns back into the file.
    location = f"location / {{ root {site.folder}; error_page 405 =200 $uri; }}"
    with nginx(site.folder, location) as backend:
        (site.folder / "services").mkdir()
        forward = f"forward = 'http://127.0.0.1:{backend.port}/reply.json'"
        (site.folder / "services/rows.toml").write_text(
            f"{forward}\n{settings}\n[operations.doList]"
        )
        yield length
    (site.folder / "reply.json").unlink()


@pytest.mark.parametrize(
    ("element", "at_once", "most"), [(ROW, 16, 190), (b"7,", 1, 40)], ids=["rows", "numbers"]
)
def test_replies_of_8_mb_take_little_more_than_their_size(site, element, at_once, most):
    with forwarding(site, element, 8) as length, site.serve("--demo") as server:
        request, idle = call("rows", "doList", token=server.log_in()), server.megabytes()
        with ThreadPoolExecutor(at_once) as pool:
            replies = pool.map(server.send, [request] * at_once)
            assert {(status, len(body)) for status, body in replies} == {(200, length)}
        print(f"idle {idle:.0f} MB, peak {server.megabytes('VmHWM'):.0f} MB")
        assert server.megabytes("VmHWM") - idle < most


@pytest.mark.parametrize("version", ["--http1.1", "--http2"])
def test_500_mb_stream_to_a_slower_client_in_20_mb(site, version):
    make_certificate(site.folder, "server")
    with forwarding(site, ROW, 500, "stream = true") as length:
        site.run("user", "add", "reader", "--no-password")
        key = site.run("apikey", "create", "reader", "--name", "export").strip()
        with site.serve(tls__cert="server.pem", tls__key="server.key") as server:
            idle, url = server.megabytes(), f"https://127.0.0.1:{server.port}{BASE}/services/rows"
            curl = [
                "curl",
                "-sS",
                "--noproxy",
                "*",
                "--cacert",
                "server.pem",
                version,
                "--limit-rate",
                "50M",
            ]
            request = ["--oauth2-bearer", key, "--json", '{"doList":[]}', url]
            report = ["-o", "/dev/null", "-w", "%{size_download}"]
            assert (
                int(subprocess.check_output([*curl, *request, *report], cwd=site.folder)) == length
            )
            print(f"idle {idle:.0f} MB, peak {server.megabytes('VmHWM'):.0f} MB")
            assert server.megabytes("VmHWM") - idle < 20
