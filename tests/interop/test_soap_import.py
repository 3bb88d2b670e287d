"""`axle service import` on the WSDLs of running servers, of a WAR and of other projects."""

import json
import shutil
import socket
import subprocess
import tomllib

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from harness import ROOT
from mcp_clients import talk
from soap_peers import Gateway

# Other people wrote these WSDLs, so they are kept outside the repository.
CORPUS = ROOT.parent / "shared/cases/wsdl"
WEB_IMPORT = "http://www.w3.org/2006/03/addressing/ws-addr.xsd"
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the WSDLs are absent")


def descriptors(site):
    files = (site.folder / "services").glob("*.toml")
    return {file.stem: tomllib.loads(file.read_text()) for file in files}


def operation_counts():
    lines = (CORPUS / "expected.tsv").read_text().splitlines()[1:] if CORPUS.is_dir() else []
    rows = (line.split("\t") for line in lines)
    return {file: int(count) for file, count in rows if count.isdigit()}


def test_three_commands_lead_from_a_url_to_a_first_call(soap_axis2, site):
    site.add_user()
    site.run("service", "import", f"{soap_axis2.server.url}/services/Fleet?wsdl")
    with site.serve() as server:
        bearer = f"Authorization: Bearer {server.log_in()}"
        body = '{"route":{"from":"A","to":"C"}}'
        command = ["curl", "-sS", "--noproxy", "*", "-H", bearer, "--json", body]
        reply = subprocess.check_output([*command, f"{server.url}/services/Fleet"])

    assert reply == b'{"response":"A|null|C"}'
    assert list(descriptors(site)) == ["Fleet"]
    assert not {"mcp", "mcp_plain_text"} & set(descriptors(site)["Fleet"])


@pytest.mark.parametrize("is_packed", [True, False])
def test_a_war_without_a_json_builder_gives_soap_services(soap_axis2, site, is_packed):
    war = soap_axis2.war if is_packed else soap_axis2.war.parent / "app"
    site.run("service", "import", str(war), "--backend", soap_axis2.server.url)
    site.add_user()

    found = descriptors(site)
    assert set(found) == {"Fleet", "Scans", "Stripped", "Manifests"}
    assert all("wsdl" in descriptor for descriptor in found.values())
    assert not {"getDepot", "setDepot"} & set(found["Fleet"]["operations"])
    assert "#[operations.setDepot]" in (site.folder / "services/Fleet.toml").read_text()
    assert list(found["Manifests"]["operations"]) == ["file"]
    with site.serve() as server:
        call = Gateway(site, server, server.log_in()).call
        assert call("Fleet", "route", {"from": "A", "to": "C"}) == "A|null|C"
        assert call("Fleet", "inherited", {"name": "x"}) == "inherited x"
        assert call("Scans", "reverse", {"scan": "YWJj"}) == "Y2Jh"
        assert call("Manifests", "file", {"port": "Oslo"}) == {"port": "Oslo", "item": []}


def test_without_its_backend_a_war_gives_only_the_service_whose_wsdl_it_holds(soap_axis2, site):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        backend = f"http://127.0.0.1:{closed.getsockname()[1]}/axis2"
        site.attempt("service", "import", soap_axis2.war, "--backend", backend)

    enabled = {name: found.get("enabled", True) for name, found in descriptors(site).items()}
    assert enabled == {"Fleet": False, "Scans": False, "Stripped": False, "Manifests": True}


def test_an_operation_that_needs_a_header_is_left_out_with_its_reason(soap_urls, site):
    outcome = site.attempt("service", "import", f"{soap_urls['Garage']}?wsdl")

    operations = descriptors(site)["Garage"]["operations"]
    assert "echoJob" in operations and "signed" not in operations
    lines = (outcome.stdout + outcome.stderr).splitlines()
    assert any("signed" in line and "header" in line for line in lines)


@needs_corpus
@pytest.mark.parametrize(("file", "count"), operation_counts().items())
def test_another_projects_wsdl_imports_with_all_its_operations(site, file, count):
    site.run("service", "import", str(CORPUS / file))

    found = descriptors(site)
    description = json.loads(site.run("openapi"))

    assert sum(len(descriptor["operations"]) for descriptor in found.values()) == count
    validate(description)
    for name, descriptor in found.items():
        for operation in descriptor["operations"]:
            assert f"/services/{name}/{operation}" in description["paths"]


@needs_corpus
@pytest.mark.parametrize(("file", "count"), operation_counts().items())
def test_another_projects_wsdl_gives_tools_that_both_clients_list(site, file, count):
    site.run("service", "import", str(CORPUS / file), "--mcp")
    site.add_user()

    with site.serve() as server:
        token = server.log_in()
        lists = [talk(client, f"{server.url}/mcp", token)[0] for client in ("auto", "typescript")]

    assert [len(tools) for tools in lists] == [count, count]
    for tool in lists[0].values():
        Draft202012Validator.check_schema(tool["inputSchema"])
        Draft202012Validator.check_schema(tool.get("outputSchema", {}))


@needs_corpus
def test_a_file_that_imports_from_the_web_names_the_import_and_fetches_nothing(site):
    def assert_refused(folder, location):
        outcome = site.attempt("service", "import", folder / "CalculatorService.wsdl")
        assert outcome.returncode == 1
        assert location in outcome.stderr
        assert not descriptors(site)

    # A copy imports from this listener, which would notice a fetch.
    copy = shutil.copytree(CORPUS / "axis2-samples", site.folder / "copy")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        location = f"http://127.0.0.1:{listener.getsockname()[1]}/ws-addr.xsd"
        schema = copy / "CalculatorService_schema1.xsd"
        schema.chmod(0o600)
        schema.write_text(schema.read_text().replace(WEB_IMPORT, location))
        assert_refused(copy, location)
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()

    assert_refused(CORPUS / "axis2-samples", WEB_IMPORT)
