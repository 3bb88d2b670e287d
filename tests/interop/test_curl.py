"""The guide's calls with curl, in the clear and over TLS."""

import subprocess

import pytest


def certificate(folder, name, *extra):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem", "-subj", f"/CN={name}"]
    command = ["openssl", "req", "-x509", *key, *files, *extra]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture
def tls(site):
    certificate(site.folder, "ca")
    signed = ["-CA", "ca.pem", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    for name in ("server", "client"):
        certificate(site.folder, name, *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    site.settings.update(tls__cert="server.pem", tls__key="server.key")
    return ["--http2", "--cacert", site.folder / "ca.pem"]


def test_the_demo(site, follow_the_guide):
    with site.serve("--demo") as server:
        assert follow_the_guide(server.url) == "1.1"


def test_a_real_server(site, follow_the_guide):
    site.add_user()
    with site.serve() as server:
        assert follow_the_guide(server.url) == "1.1"


def test_http2_over_tls(site, tls, follow_the_guide):
    with site.serve("--demo") as server:
        assert follow_the_guide(server.url.replace("http", "https"), *tls) == "2"


def test_a_required_client_certificate(site, tls, follow_the_guide):
    identity = ["--cert", site.folder / "client.pem", "--key", site.folder / "client.key"]
    with site.serve("--demo", tls__client_ca="ca.pem") as server:
        url = server.url.replace("http", "https")
        assert follow_the_guide(url, *tls, *identity) == "2"
        with pytest.raises(subprocess.CalledProcessError):
            follow_the_guide(url, *tls)
