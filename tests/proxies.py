"""Starts the real nginx and HAProxy on loopback."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from harness import Server, free_port, running

NGINX = """
daemon off; master_process off; pid nginx-{port}.pid; error_log stderr;
events {{}}
http {{
  access_log off; keepalive_requests 1000000000;
  client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
  scgi_temp_path .;
  {upstreams}
  server {{ listen 127.0.0.1:{port}; {locations} }}
}}
"""

HAPROXY = """
global
  stats socket {folder}/haproxy.sock level admin
defaults
  timeout connect 5s
  timeout client 90s
  timeout server 90s
listen probe
  mode http
  bind 127.0.0.1:{probe}
"""


@contextmanager
def nginx(
    folder: Path, locations: str, upstreams: str = "", port: int = 0, under: Sequence[str] = ()
) -> Iterator[Server]:
    port = port or free_port()
    file = folder / f"nginx-{port}.conf"
    file.write_text(NGINX.format(port=port, upstreams=upstreams, locations=locations))
    command: list[str | Path] = [*under, "nginx", "-p", folder, "-c", file, "-e", "stderr"]
    with running(command, port, folder) as server:
        yield server


def static_files(folder: Path) -> str:
    """nginx answers a POST for a file with 405, which this location turns back into the file."""
    return f"location / {{ root {folder}; error_page 405 =200 $uri; }}"


@contextmanager
def haproxy(folder: Path, section: str, under: Sequence[str] = ()) -> Iterator[Server]:
    """`section` has PORT where the port goes."""
    port, probe = free_port(), free_port()
    text = HAPROXY.format(folder=folder, probe=probe) + section.replace("PORT", str(port)) + "\n"
    (folder / "haproxy.cfg").write_text(text)
    with running([*under, "haproxy", "-db", "-f", "haproxy.cfg"], probe, folder) as server:
        yield Server(server.process, port)


def tell_haproxy(folder: Path, command: str) -> None:
    with socket.socket(socket.AF_UNIX) as control:
        control.connect(str(folder / "haproxy.sock"))
        control.sendall(f"{command}\n".encode())
        control.recv(1000)
