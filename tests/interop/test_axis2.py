"""One list of calls goes to the real Axis2 1.8.2, directly and through Axle."""

import gzip
import json
from contextlib import closing
from dataclasses import dataclass, field

import pytest
from openapi_schema_validator import OAS30Validator
from openapi_spec_validator import validate

from harness import BASE, ROOT, Site

ORDER = """{id:7, moshi_note:"<m>", gson_note:"<g>", urgent:true, weight:1.5, state:OPEN,
    placed:"2020-01-02T03:04:05Z", stamp:[1,-2], lines:[{sku:"a&b",count:2}], tags:{t:[1]},
    parent:{id:1}, unknown:1}"""


@dataclass
class Call:
    operation: str
    arguments: str
    service: str = "kinds"
    # The row of the docs' table that explains a difference, and what Axle answers.
    row: str | None = None
    axle: tuple[int, str] | None = None
    engines: tuple[str, ...] = ("moshi", "gson")
    whole: str = "{%s:[%s]}"
    headers: dict[str, str] = field(default_factory=dict)


CALLS = [
    Call("text", '{"arg0":"<b>fish & chips</b> &amp; é😀 \\" \\u0001"}'),
    Call("text", "{a:007}"),
    Call("text", "{a:1.50}"),
    Call("text", "{a:TRUE}"),
    Call("text", "{a:NULL}"),
    Call("integer", '{a:"1"}'),
    Call("integer", "{a:007}", engines=("gson",)),
    Call("integer", "{a:007}", engines=("moshi",), row="A bare `007`", axle=(200, ":7")),
    Call("integer", "{a:x}"),
    Call("big", "{a:9007199254740993}"),
    Call("real", "{a:1e3}"),
    Call("real", "{a:NaN}"),
    Call("flag", "{a:TRUE}"),
    Call("flag", "{a:False}"),
    Call("letter", "{a:x}"),
    Call("bytes", "{a:[1,-2]}"),
    Call("grid", '{a:[["<"],[]]}'),
    Call("list", "{a:[a,NULL,'b c',,d]}"),
    Call("map", '{a:{k:"<", n:null}}'),
    Call("anything", "{a:{x:[1, 2.5, TRUE, word, {}]}}"),
    Call("date", '{a:"2020-01-02T03:04:05Z"}'),
    Call("decimal", "{a:19.90}"),
    Call("state", "{a:OPEN}"),
    Call("state", "{a:paid-moshi}", engines=("moshi",)),
    Call("order", f"{{a:{ORDER}}}"),
    Call("page", "{a:{id:1}}", engines=("gson",)),
    Call("several", "{a:ab},{b:2},{c:true}"),
    Call("several", "{a:ab}"),
    Call("_static", ""),
    Call("getStatus", ""),
    Call("divide", "{a:0},{b:0}"),
    Call("nothing", ""),
    Call("ping", "{a:2}"),
    Call("pings", ""),
    Call("pingOrThrow", ""),
    Call("pingAndFail", ""),
    Call("fail", "{a:plain}"),
    Call("lend", "{a:Emma}", service="Nameless"),
    Call("quote", "{a:3}", service="quotes"),
    Call("text", "/* c */ {'a'=>'two words'}", whole="# note\n{%s=[%s]} tail"),
    Call("text", "{a:packed}", headers={"Content-Encoding": "gzip"}),
    Call("text", "{a:wsdl}", service="kinds.kindsHttpEndpoint/text"),
    Call("fail", '{a:"<b> &lt;"}', row="The text of a fault", axle=(500, "&lt;b&gt; &lt;")),
    Call("letter", '{a:"<"}', row="A `char`", axle=(200, '"&lt;"')),
    Call("map", '{a:{"<":v}}', engines=("gson",), row="under Gson a key", axle=(200, '"&lt;"')),
    Call("map", "{a:{k:a, k:b}}", row="A repeated key", axle=(200, '"b"')),
    Call("list", "{a:[a,]}", row="A comma at the end", axle=(200, '["a"]')),
    Call("text", "{a:x}", whole="{%s:[%s]} {}", row="A second document", axle=(400, "second")),
    Call("text", "{a:", row="A client's mistake", axle=(400, "bad JSON")),
    Call("unknown", "", row="A client's mistake", axle=(400, "unknown operation")),
    Call("inherited", "", row="A client's mistake", axle=(400, "unknown operation")),
    Call("getPassword", "", row="Getters and setters", axle=(400, "unknown operation")),
    Call("x", "", service="absent", row="An unknown service", axle=(404, "no service")),
]


def send(server, call, **headers):
    body = (call.whole % (call.operation, call.arguments)).encode()
    if "Content-Encoding" in call.headers:
        body = gzip.compress(body)
    headers |= {"Content-Type": "application/json", "SOAPAction": call.operation, **call.headers}
    with closing(server.connect()) as connection:
        connection.request("POST", f"{BASE}/services/{call.service}", body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode(), response.getheader("Set-Cookie")


def meaning(answer):
    """Keeps the order of members and the digits of numbers, but not how text is escaped."""
    status, text, _ = answer
    digits = {"parse_float": lambda it: (it,), "parse_int": lambda it: (it,)}
    return status, text and json.loads(text, object_pairs_hook=list, **digits)


@pytest.fixture(scope="module", params=["moshi", "gson"])
def both(request, start_axis2, tmp_path_factory):
    axis2, site = start_axis2(request.param), Site(tmp_path_factory.mktemp("site"))
    site.run("service", "import", str(axis2.war), "--backend", axis2.server.url)
    basket = site.folder / "services/basket.toml"
    basket.write_text(basket.read_text().replace("#pass_headers", "pass_headers"))
    with site.serve("--demo") as axle:
        yield axis2, axle, {"Authorization": f"Bearer {axle.log_in()}"}, site


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.operation)
def test_each_answer_is_the_same_or_a_documented_difference(both, call):
    axis2, axle, bearer, _ = both
    if axis2.engine not in call.engines:
        pytest.skip("it is for the other engine")
    if call.operation == "pings":
        # What `ping` did, through Axle as well.
        assert meaning(send(axis2.server, call)) == (200, [("response", ("4",))])

    direct, through = send(axis2.server, call), send(axle, call, **bearer)

    if call.row is None:
        assert meaning(through) == meaning(direct)
    else:
        assert meaning(through) != meaning(direct)
        assert through[0] == call.axle[0] and call.axle[1] in through[1]
        assert call.row in (ROOT / "docs/migrating.md").read_text().split("## Differences")[1]


def test_a_session_lives_on_its_cookie(both):
    axis2, axle, bearer, _ = both
    add = Call("add", "{a:2}", service="basket")
    for server in (axis2.server, axle):
        _, _, cookie = send(server, add, **bearer)
        again = send(server, add, **bearer, Cookie=cookie.split(";")[0])
        assert (again[1], send(server, add, **bearer)[1]) == ('{"response":4}', '{"response":2}')


def test_a_fault_hides_the_address_and_a_missing_service_keeps_its_404(both, site):
    axis2 = both[0]
    (site.folder / "services").mkdir()
    for name in ("kinds", "absent"):
        descriptor = f'forward = "{axis2.server.url}/services/{name}"\n[operations.gone]'
        (site.folder / f"services/{name}.toml").write_text(descriptor)
    with site.serve("--demo") as axle:
        bearer = {"Authorization": f"Bearer {axle.log_in()}"}
        status, fault, _ = send(axle, Call("gone", ""), **bearer)
        assert send(axle, Call("gone", "", service="absent"), **bearer)[0] == 404

    assert axis2.server.url in send(axis2.server, Call("gone", ""))[1]
    assert status == 500 and "not found is [backend] and" in fault and "127.0" not in fault


def test_every_example_works_and_its_reply_fits_the_schema(both):
    axis2, axle, bearer, site = both
    description = json.loads(site.run("openapi"))
    validate(description)
    failing = {"fail", "nothing", "pingOrThrow"}
    failing |= {"decimal", "page"} if axis2.engine == "moshi" else set()
    paths = [path for path in description["paths"] if path.startswith("/services/kinds/")]
    assert len(paths) == 26

    for path in paths:
        name, post = path.split("/")[-1], description["paths"][path]["post"]
        example = json.dumps(post["requestBody"]["content"]["application/json"]["example"][name])
        status, reply, _ = send(axle, Call(name, example[1:-1]), **bearer)
        assert (status == 500) == (name in failing), (name, reply)
        if status == 200:
            schema = post["responses"]["200"]["content"]["application/json"]["schema"]
            OAS30Validator({**description, **schema}).validate(json.loads(reply))
        else:
            assert status == 500 or str(status) in post["responses"]
