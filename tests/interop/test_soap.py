"""JSON calls reach real SOAP services on Axis2 and CXF, and mean what zeep's calls mean."""

import base64
import json
from decimal import Decimal
from functools import cache
from xml.etree.ElementTree import canonicalize

import pytest
from zeep.exceptions import Fault

from soap_peers import Zeep, comparable, decode_html

TEXT = " <a b='c'>&amp; \"d\" ]]> é\t😀\r\n"
BYTES = base64.b64encode(bytes(range(256)) + b"\r\n--").decode()
PARCEL = {"label": "a<b", "count": 2, "tags": ["x"]}
TRUCK = {"_type": "Truck", "plate": "T-2", "axles": 4}
SHIPMENT = {
    "note": TEXT,
    "urgent": True,
    "priority": -128,
    "floor": 32767,
    "count": -1,
    "serial": 2**63 - 1,
    "ratio": 0.25,
    "weight": 1e-7,
    "rank": 3,
    "price": Decimal("19.90"),
    "barcode": 10**30,
    "seal": BYTES,
    "tags": ["a", "b"],
    "readings": [1],
    "parcels": [PARCEL, {"count": 0}],
    "route": {"name": "A", "next": {"name": "B"}},
}
MONEY = {"value": Decimal("12.50"), "currency": "EUR"}
TYRE = {"_type": "Tyre", "id": 2, "name": "tyre", "inches": 17, "winter": True}
JOB = {
    "followUp": {"id": 2, "title": "again"},
    "payment": {"cash": MONEY},
    "part": [{"name": "nut"}, TYRE],
    "price": MONEY,
    "urgency": "right now",
    "title": "brakes",
    "note": TEXT,
    "id": 2**53 + 1,
}

FLEET_CALLS = [
    ("route", {"to": "C", "via": "B", "from": "A"}),
    ("route", {"from": "A", "to": "C"}),
    ("version", {}),
    ("nothing", {}),
    ("inherited", {"name": "x"}),
    ("echoString", {"value": TEXT}),
    ("echoString", {"value": "007"}),
    ("echoBoolean", {"value": False}),
    ("echoByte", {"value": -128}),
    ("echoShort", {"value": 32767}),
    ("echoInt", {"value": -(2**31)}),
    ("echoLong", {"value": 2**63 - 1}),
    ("echoFloat", {"value": 0.1}),
    ("echoDouble", {"value": 1e21}),
    ("echoDouble", {"value": -2.5e-300}),
    ("echoDouble", {"value": "NaN"}),
    ("boxedBoolean", {"value": True}),
    ("boxedByte", {"value": 127}),
    ("boxedShort", {"value": -32768}),
    ("boxedInt", {"value": 0}),
    ("boxedLong", {"value": -(2**63)}),
    ("boxedFloat", {"value": 1.5}),
    ("boxedDouble", {"value": 0.1}),
    ("echoDecimal", {"value": Decimal("0.00000001")}),
    ("echoDecimal", {"value": Decimal("123456789012345678901234567890.123456789")}),
    ("echoBigInteger", {"value": -(10**40)}),
    ("divide", {"dividend": 1, "divisor": 0}),
    ("divide", {"dividend": -1, "divisor": 0}),
    ("echoDate", {"value": "2020-02-29"}),
    ("echoCalendar", {"value": "2020-01-02T03:04:05.678+02:00"}),
    ("echoFuel", {"value": "ELECTRIC"}),
    ("echoBytes", {"value": BYTES}),
    ("echoStrings", {"values": ["a", "<b>"]}),
    ("echoStrings", {"values": ["one"]}),
    ("echoInts", {"values": [3, 1, 2]}),
    ("echoList", {"values": ["a", "b"]}),
    ("echoParcels", {"values": [PARCEL, PARCEL]}),
    ("echoGrid", {"rows": [{"array": [1, 2]}, {"array": [3]}]}),
    ("gaps", {}),
    ("echoCounts", {"counts": {"a": 1, "<b c>": 2}}),
    ("echoShelves", {"shelves": {"top": PARCEL}}),
    ("echoBays", {"bays": {"entry": [{"key": 1, "value": "x"}]}}),
    ("vacancies", {}),
    ("echoParcel", {"value": PARCEL}),
    ("echoVehicle", {"value": {"plate": "P"}}),
    ("echoVehicle", {"value": TRUCK}),
    ("classOf", {"value": TRUCK}),
    ("echoTruck", {"value": {"plate": "T", "axles": 2}}),
    ("truck", {}),
    ("echoObject", {"value": "007"}),
    ("echoObject", {"value": 7}),
    ("echoObject", {"value": True}),
    ("object", {"kind": "double"}),
    ("object", {"kind": "null"}),
    ("load", {"tonnes": 3}),
    ("echoStop", {"value": {"name": "A", "next": {"name": "B", "next": {"name": "C"}}}}),
    ("echoShipment", {"value": SHIPMENT}),
]
GARAGE_CALLS = [
    ("echoJob", {"job": JOB}),
    ("echoJob", {"job": {"id": 1, "title": "least"}}),
    ("echoMoney", {"money": MONEY}),
    ("echoMoney", {"money": {"value": Decimal("1E-8"), "currency": "<&>"}}),
    ("echoPart", {"part": {"id": 1, "name": "nut"}}),
    ("echoPart", {"part": TYRE}),
    ("echoPayment", {"payment": {"card": {"number": "0042"}}}),
    ("echoPayment", {"payment": {"cash": MONEY}}),
    ("echoPayment", {"payment": {"voucher": "free"}}),
    ("echoUrgency", {"urgency": "right now"}),
    ("echoString", {"value": TEXT}),
    ("echoString", {}),
    ("echoDouble", {"value": 1e21}),
    ("echoDouble", {"value": "NaN"}),
    ("echoBytes", {"value": BYTES}),
    ("echoLongs", {"values": [2**63 - 1]}),
    ("echoLongs", {"values": [1, -2]}),
    ("echoChar", {"value": 7}),
    ("echoChar", {"value": 65535}),
    ("split", {"text": "<abc"}),
]
CALLS = [
    *(("Fleet", *call) for call in FLEET_CALLS),
    ("Scans", "reverse", {"scan": BYTES}),
    ("Scans", "title", {"text": TEXT}),
    ("Stripped", "route", {"args0": "A", "args1": "B", "args2": "C"}),
    ("Manifests", "file", {"port": "Oslo", "sails": "2020-01-02", "item": ["a", "b"]}),
    ("Manifests", "file", {"size": {"height": 255, "width": 0}, "port": "Oslo"}),
    *((service, *call) for service in ("Garage", "Garage12") for call in GARAGE_CALLS),
    ("Tolls", "pay", JOB),
    ("Tolls", "twice", {"amount": 21}),
    ("Rates", "total", {"urgency": "right now", "hours": 3, "rate": MONEY}),
    ("Rates", "join", {"right": "<r>", "left": "l"}),
    ("Rates", "divide", {"dividend": 7, "divisor": 2}),
    ("Rates", "open", {}),
]

# On these calls zeep fails or loses something, or it has no way to make them.
KNOWN_RESULTS = [
    ("Fleet", "echoChar", {"value": "A"}, "A"),
    ("Fleet", "echoChar", {"value": "7"}, "7"),
    ("Fleet", "echoChar", {"value": " "}, " "),
    ("Fleet", "echoString", {"value": ""}, ""),
    ("Fleet", "echoString", {"value": None}, None),
    ("Fleet", "echoBytes", {"value": ""}, ""),
    ("Fleet", "echoDouble", {"value": "Infinity"}, "Infinity"),
    ("Fleet", "echoDouble", {"value": "-Infinity"}, "-Infinity"),
    ("Fleet", "echoInt", {"value": "35"}, 35),
    ("Fleet", "nullArray", {}, []),
    ("Fleet", "emptyArray", {}, []),
    ("Fleet", "echoList", {"values": []}, []),
    ("Fleet", "echoStrings", {"values": ["a", None, ""]}, ["a", None, ""]),
    ("Fleet", "echoCounts", {"counts": {}}, {}),
    ("Fleet", "blankParcel", {}, {"count": 0, "tags": []}),
    ("Fleet", "van", {}, {"plate": "V-1", "doors": "5"}),
    ("Fleet", "echoBus", {"value": {"plate": "B", "seats": 9}}, {"plate": "B", "seats": 9}),
    ("Stripped", "route", {"args0": "A", "args2": "C"}, "A|null|C"),
    ("Stripped", "route", {"args2": "C"}, "null|null|C"),
    ("Garage", "echoLongs", {"values": []}, []),
    ("Garage", "echoPayment", {"payment": {}}, {}),
    ("Garage", "echoDouble", {"value": "-Infinity"}, "-Infinity"),
]

REFUSALS = [
    ("Fleet", "route", {"form": "A"}, "form"),
    ("Fleet", "echoInt", {}, "value"),
    ("Fleet", "echoInt", {"value": "many"}, "value"),
    ("Fleet", "echoByte", {"value": 128}, "value"),
    ("Fleet", "echoFuel", {"value": "COAL"}, "value"),
    ("Fleet", "echoString", {"value": "a\x00"}, "value"),
    ("Fleet", "echoStop", {"value": {"next": {"nmae": "B"}}}, "value.next.nmae"),
    ("Fleet", "echoVehicle", {"value": {"_type": "Parcel"}}, "value"),
    ("Manifests", "file", {"port": "Oslo", "extra": "<open>"}, "extra"),
    ("Manifests", "file", {"port": "Oslo", "extra": "</extra><extra>"}, "extra"),
    ("Garage", "echoMoney", {"money": {"value": 1}}, "money.currency"),
    ("Garage", "echoPayment", {"payment": {"voucher": "v", "cash": MONEY}}, "payment"),
    ("Rates", "join", {"left": "l"}, "right"),
]


def name_only(value):
    return value if isinstance(value, str) and value.isalnum() else ""


@pytest.fixture(scope="module")
def zeep(soap_urls):
    return cache(lambda service: Zeep(soap_urls[service]))


def fault_of(gateway, *call):
    status, body = gateway.send(*call)
    return status, json.loads(decode_html(body.decode()))["Fault"]


@pytest.mark.parametrize(("service", "operation", "parameters"), CALLS, ids=name_only)
def test_a_call_agrees_with_zeep(gateway, zeep, service, operation, parameters):
    expected = zeep(service).call(operation, parameters)

    assert comparable(gateway.call(service, operation, parameters)) == comparable(expected)


@pytest.mark.parametrize(
    ("service", "operation", "parameters", "expected"), KNOWN_RESULTS, ids=name_only
)
def test_a_call_gives_its_known_result(gateway, service, operation, parameters, expected):
    assert comparable(gateway.call(service, operation, parameters)) == comparable(expected)


@pytest.mark.parametrize("service", ["Fleet", "Stripped"])
def test_the_three_forms_of_a_request_mean_the_same(gateway, service):
    first, last = {"Fleet": ("from", "to"), "Stripped": ("args0", "args2")}[service]
    forms = [
        {first: "A", last: "C"},
        [{first: "A"}, {last: "C"}],
        [{"arg0": "A"}, {"arg1": None}, {"arg2": "C"}],
    ]

    assert [gateway.call(service, "route", form) for form in forms] == ["A|null|C"] * 3
    assert [gateway.call(service, "route", form) for form in ({}, [])] == ["null|null|null"] * 2


@pytest.mark.parametrize(
    ("operation", "value", "written"),
    [
        ("echoDouble", 1e21, b"1.0E21"),
        ("echoDecimal", Decimal("1.10"), b"1.10"),
        ("echoString", "<&lt;>", b'"&lt;&amp;lt;&gt;"'),
    ],
)
def test_a_reply_keeps_its_digits_and_is_encoded_once(gateway, operation, value, written):
    assert gateway.send("Fleet", operation, {"value": value}) == (200, b'{"response":%s}' % written)


def test_a_boxed_integer_may_be_nil_although_the_schema_forbids_it(gateway):
    assert gateway.call("Fleet", "boxedInt", {"value": None}) is None


def test_wildcards_and_mixed_content_are_strings_of_xml(gateway):
    fragment = '<x:seal xmlns:x="urn:x" by="a&amp;b">1 &lt; 2</x:seal>'
    remark = "very <b>fragile</b> &amp; heavy"
    manifest = {
        "port": "Oslo",
        "kind": "{urn:kinds}bulk",
        "extra": fragment,
        "labelled": {"label": "l", "any": fragment},
        "remark": remark,
    }

    def canonical(xml):
        return canonicalize(f"<root>{xml}</root>", rewrite_prefixes=True)

    filed = gateway.call("Manifests", "file", manifest)

    assert filed["kind"] == "{urn:kinds}bulk"
    assert canonical(filed["extra"]) == canonical(fragment)
    assert filed["labelled"]["label"] == "l"
    assert canonical(filed["labelled"]["any"]) == canonical(fragment)
    assert canonical(filed["remark"]) == canonical(remark)


def test_a_bean_for_any_type_is_a_string_of_xml(gateway):
    xml = gateway.call("Fleet", "object", {"kind": "bean"})

    expected = '<plate xmlns="{0}">T-1</plate><axles xmlns="{0}">3</axles>'.format(
        "http://fleet/xsd"
    )
    found, wanted = (
        canonicalize(f"<r>{text}</r>", rewrite_prefixes=True) for text in (xml, expected)
    )
    assert found == wanted


@pytest.mark.parametrize(
    "call",
    [
        ("Fleet", "failQuietly", {}),
        ("Fleet", "check", {"tonnes": 1}),
        ("Garage", "sweep", {}),
        ("Garage", "ring", {"times": 2}),
        ("Garage12", "ring", {"times": 2}),
    ],
)
def test_a_void_operation_answers_202(gateway, call):
    assert gateway.send(*call) == (202, b"")


def test_a_setter_takes_effect(gateway, zeep):
    assert gateway.send("Fleet", "setDepot", {"name": "<North>"}) == (202, b"")
    assert zeep("Fleet").call("getDepot", {}) == "<North>"


@pytest.mark.parametrize(
    ("service", "operation", "status"),
    [
        ("Fleet", "crash", 500),
        ("Scans", "fail", 500),
        ("Garage", "crash", 500),
        ("Garage", "refuse", 400),
        ("Garage12", "crash", 500),
        ("Garage12", "refuse", 400),
    ],
)
def test_a_fault_keeps_the_text_that_zeep_sees(gateway, zeep, service, operation, status):
    parameters = {"text": "a <b> & c"}
    with pytest.raises(Fault) as seen:
        zeep(service).call(operation, parameters)

    answered, fault = fault_of(gateway, service, operation, parameters)

    assert (answered, fault["faultstring"]) == (status, seen.value.message)
    assert seen.value.message == parameters["text"]
    assert "code" not in fault


@pytest.mark.parametrize("operation", ["load", "check"])
def test_a_declared_exception_has_a_code_and_data(gateway, operation):
    status, fault = fault_of(gateway, "Fleet", operation, {"tonnes": 5})

    assert (status, fault["faultstring"]) == (500, "too heavy: <3 t> & more")
    assert fault["code"] == "FleetOverloaded"
    assert fault["data"] == {"Overloaded": {"excess": 2, "plate": "T-1"}}


@pytest.mark.parametrize("service", ["Garage", "Garage12"])
def test_a_declared_fault_has_a_code_and_data(gateway, service):
    status, fault = fault_of(gateway, service, "book", {"day": "Sunday"})

    assert (status, fault["faultstring"]) == (500, "closed on Sunday")
    assert (fault["code"], fault["data"]) == ("closed", {"days": 2, "reason": "<holiday>"})


def test_a_fault_hides_the_backends_address(gateway, soap_urls):
    _, fault = fault_of(gateway, "Fleet", "crash", {"text": f"see {soap_urls['Fleet']} now"})

    assert fault["faultstring"] == "see [backend] now"


@pytest.mark.parametrize(("service", "operation", "parameters", "path"), REFUSALS, ids=name_only)
def test_a_bad_request_is_refused_with_its_path(gateway, service, operation, parameters, path):
    status, fault = fault_of(gateway, service, operation, parameters)

    assert status in (400, 422)
    assert path in fault["faultstring"]
