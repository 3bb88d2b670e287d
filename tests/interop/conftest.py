"""Checks of the release binary with other people's tools. `.ci/run` installs them."""

import json
import os
import subprocess
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import pytest
from console_driver import ODD, Console

import java
from browser import chromium
from harness import GUIDE, PASSWORD, TESTWS_REPLY, Server, Site
from soap_peers import Gateway


@dataclass
class Axis2:
    engine: str
    war: Path
    server: Server


@pytest.fixture(scope="session")
def start_axis2(tmp_path_factory):
    """Starts the real Axis2 under an engine, once."""
    with ExitStack() as servers:

        @cache
        def start(engine):
            folder = tmp_path_factory.mktemp(engine)
            war = java.build_war(engine, folder)
            return Axis2(engine, war, servers.enter_context(java.axis2(folder)))

        yield start


@pytest.fixture(scope="session")
def soap_axis2(tmp_path_factory):
    """The real Axis2 without a JSON builder."""
    folder = tmp_path_factory.mktemp("soap")
    war = java.build_soap_war(folder)
    with java.axis2(folder) as server:
        yield Axis2("none", war, server)


@pytest.fixture(scope="session")
def soap_urls(soap_axis2, tmp_path_factory):
    """The address of each SOAP service, on Axis2 and on CXF."""
    with java.cxf(tmp_path_factory.mktemp("cxf")) as cxf:
        servers = {
            **dict.fromkeys(["Fleet", "Scans", "Stripped", "Manifests"], soap_axis2.server),
            **dict.fromkeys(["Garage", "Garage12", "Tolls", "Rates"], cxf),
        }
        yield {name: f"{server.url}/services/{name}" for name, server in servers.items()}


@pytest.fixture(scope="session")
def gateway(soap_urls, tmp_path_factory):
    """Axle in front of all those services, each imported from its WSDL's URL."""
    site = Site(tmp_path_factory.mktemp("gateway"))
    for name, url in soap_urls.items():
        site.run("service", "import", f"{url}?wsdl", "--name", name, "--mcp")
    site.add_user()
    with site.serve() as server:
        yield Gateway(site, server, server.log_in())


@pytest.fixture
def page():
    with chromium() as page:
        yield page


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def new_postgres_url():
    """The URL of an empty PostgreSQL database."""
    server, name = os.environ["TEST_POSTGRES_URL"], f"t{uuid.uuid4().hex}"
    create = ["psql", "-q", f"{server}/postgres", "-c", f"CREATE DATABASE {name}"]
    subprocess.run(create, check=True)
    return f"{server}/{name}"


@pytest.fixture(params=["sqlite", "postgres"])
def each_database(request, site):
    """Runs a test with `site` on each kind of database."""
    if request.param == "postgres":
        site.settings["database__url"] = request.getfixturevalue("new_postgres_url")


@pytest.fixture
def follow_the_guide():
    """Makes the guide's two calls with curl, and returns the version of HTTP that it used."""

    def curl(url, body, *flags):
        header = ["-H", "Content-Type: application/json", "-X", "POST"]
        command = ["curl", "-sS", "--noproxy", "*", "-w", "\n%{http_version}", *header, *flags]
        output = subprocess.check_output([*command, "--data", f"@{GUIDE / body}", url])
        return output.split(b"\n")

    def follow(base, *flags):
        login, _ = curl(f"{base}/services/loginService", "login.dat", *flags)
        bearer = f"Authorization: Bearer {json.loads(login)['response']['token']}"
        reply, version = curl(f"{base}/services/testws", "test.dat", "-H", bearer, *flags)
        assert reply == TESTWS_REPLY
        return version.decode()

    return follow


@pytest.fixture
def console(site, page):
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda line: "Policy" in line.text and problems.append(line.text))
    page.set_default_timeout(10_000)
    site.settings["password__memory_kib"] = 256
    site.add_user("--role", "ROLE_ADMIN")
    site.run("user", "add", ODD, "--password-stdin", stdin=PASSWORD)
    (site.folder / "services").mkdir()
    with site.serve() as server:
        page.goto(f"{server.url}/console")
        yield Console(page, site, server)
        assert (page.context.cookies(), page.evaluate("localStorage.length")) == ([], 0)
    assert problems == []
