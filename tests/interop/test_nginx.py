"""The manual's nginx block, in front of a streamed reply."""

import http.client
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from harness import ROOT, call
from proxies import nginx

START, END = b'{"response":["first"', b',"last"]}'


class PausingHandler(BaseHTTPRequestHandler):
    """Sends the start of a reply, waits until the test resumes it, and then sends the rest."""

    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(200)
        self.send_header("Content-Length", str(len(START + END)))
        self.end_headers()
        self.wfile.write(START)
        self.server.resume.wait(60)
        self.wfile.write(self.server.rest)


@pytest.fixture
def backend():
    with ThreadingHTTPServer(("127.0.0.1", 0), PausingHandler) as server:
        server.resume, server.rest = threading.Event(), END
        threading.Thread(target=server.serve_forever).start()
        yield server
        server.resume.set()
        server.shutdown()


@pytest.fixture
def connection(site, backend):
    """A connection to nginx, on which a call to the backend has been sent."""
    (site.folder / "services").mkdir()
    forward = f'forward = "http://127.0.0.1:{backend.server_port}/"'
    (site.folder / "services/rows.toml").write_text(f"{forward}\nstream = true\n[operations.all]")
    block = (ROOT / "docs/deployment.md").read_text().split("```nginx")[1].split("```")[0]
    with (
        site.serve("--demo") as axle,
        nginx(site.folder, block.replace(":8080", f":{axle.port}")) as proxy,
        closing(http.client.HTTPConnection("127.0.0.1", proxy.port, timeout=10)) as connection,
    ):
        request = call("rows", "all", token=axle.log_in())
        connection.request("POST", "/api/services/rows", request.body, request.headers)
        yield connection


def test_the_start_of_a_stream_arrives_before_the_backend_sends_its_end(backend, connection):
    response = connection.getresponse()
    assert (response.status, response.read(len(START))) == (200, START)

    backend.resume.set()

    assert response.read() == END


def test_a_stream_that_breaks_off_is_an_error_for_the_client(backend, connection):
    response = connection.getresponse()
    assert response.status == 200

    backend.rest = b""
    backend.resume.set()

    with pytest.raises(http.client.IncompleteRead):
        response.read()
