"""Calls a SOAP operation through Axle or with zeep, and gives both results in one form."""

import base64
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import zeep
from zeep import xsd
from zeep.plugins import HistoryPlugin

from harness import BASE, Request, Server, Site

MAP_NAMESPACE = "http://ws.apache.org/namespaces/axis2/map"
XSI_NIL = "{http://www.w3.org/2001/XMLSchema-instance}nil"
SCALAR_TYPES: dict[type, Any] = {str: xsd.String, bool: xsd.Boolean, int: xsd.Long}


def write_json(value: object) -> str:
    """Unlike `json.dumps`, this writes a `Decimal` as a number with all its digits."""
    if isinstance(value, dict):
        members = (f"{json.dumps(name)}:{write_json(member)}" for name, member in value.items())
        return "{" + ",".join(members) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(write_json, value)) + "]"
    return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False)


def decode_html(text: str) -> str:
    if "<" in text or ">" in text:
        raise ValueError(f"{text!r} is not HTML-encoded")
    return text.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&")


def comparable(value: object) -> object:
    """Numbers compare by their decimal value, and `True` no longer equals 1."""
    if isinstance(value, dict):
        return {name: comparable(member) for name, member in value.items()}
    if isinstance(value, list):
        return [comparable(item) for item in value]
    if isinstance(value, bool):
        return ("boolean", value)
    return Decimal(repr(value)) if isinstance(value, float) else value


@dataclass
class Gateway:
    """Axle in front of SOAP services."""

    site: Site
    server: Server
    token: str

    def send(self, service: str, operation: str, parameters: object) -> tuple[int, bytes]:
        body = write_json({operation: parameters}).encode()
        return self.server.send(Request(f"{BASE}/services/{service}", body, self.token))

    def call(self, service: str, operation: str, parameters: object) -> Any:
        """The reply's value, with exact numbers and without the HTML encoding."""
        status, body = self.send(service, operation, parameters)
        if status != 200:
            raise RuntimeError(f"{operation}({parameters!r}) answered {status}: {body!r}")
        return json.loads(decode_html(body.decode()), parse_float=Decimal)["response"]


class Zeep:
    """An independent SOAP client, whose values are converted as docs/soap.md describes."""

    def __init__(self, url: str) -> None:
        self.history: Any = HistoryPlugin()  # type: ignore[no-untyped-call]
        transport: Any = zeep.Transport()  # type: ignore[no-untyped-call]
        transport.session.trust_env = False
        client: Any = zeep.Client(  # type: ignore[no-untyped-call]
            f"{url}?wsdl", transport=transport, plugins=[self.history]
        )
        self.client = client
        service = next(iter(client.wsdl.services.values()))
        self.binding = next(iter(service.ports.values())).binding
        self.service = client.create_service(self.binding.name, url)

    def call(self, name: str, parameters: Mapping[str, object]) -> object:
        operation = self.binding.get(name)
        request, reply = operation.input.body, operation.output.body
        if isinstance(request.type, xsd.ComplexType):
            self.service[name](**self.members(parameters, request.type))
        else:
            self.service[name](*parameters.values())

        # What the call returns has lost every wrapper with one child, so zeep reads it again.
        element = self.history.last_received["envelope"].find("{*}Body")[0]
        # zeep reads a nil bean as one without members, but an empty element as None.
        for descendant in element.iter():
            descendant.attrib.pop(XSI_NIL, None)
        value = from_zeep(reply.parse(element, self.client.wsdl.types), reply.type)
        if isinstance(reply.type, xsd.ComplexType) and len(members_of(reply.type)) == 1:
            return next(iter((value or {}).values()), None)
        return value

    def members(self, value: Mapping[str, object], declared: Any) -> dict[str, object]:
        types = {name: member.type for name, member in members_of(declared).items()}
        if "_value_1" in types:
            value = {"_value_1" if name == "value" else name: value[name] for name in value}
        return {name: self.to_zeep(value[name], types[name]) for name in value if name != "_type"}

    def to_zeep(self, value: Any, declared: Any) -> object:
        if isinstance(value, list):
            return [self.to_zeep(item, declared) for item in value]
        if isinstance(value, dict):
            if is_string_map(declared):
                value = {"entry": [{"key": key, "value": value[key]} for key in value]}
            if "_type" in value:
                declared = self.client.get_type(f"{{{declared.qname.namespace}}}{value['_type']}")
            return declared(**self.members(value, declared))
        if isinstance(declared, xsd.Base64Binary):
            return base64.b64decode(value)
        if type(declared) is xsd.AnyType:
            return xsd.AnyObject(SCALAR_TYPES[type(value)](), value)  # type: ignore[no-untyped-call]
        return value


def members_of(complex_type: Any) -> dict[str, Any]:
    return dict([*complex_type.elements, *complex_type.attributes])


def is_string_map(complex_type: Any) -> bool:
    name = complex_type.qname
    if name is None or name.namespace != MAP_NAMESPACE or not name.localname.startswith("map"):
        return False
    entry = members_of(complex_type)["entry"].type
    return isinstance(members_of(entry)["key"].type, xsd.String)


def from_zeep(value: Any, declared: Any) -> Any:
    if isinstance(value, list):
        return [] if value == [None] else [from_zeep(item, declared) for item in value]
    if isinstance(value, xsd.CompoundValue):
        return from_compound(value, declared)
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}[str(value)]
    return value


def from_compound(value: Any, declared: Any) -> dict[str, Any]:
    actual = value._xsd_type
    converted = {
        "value" if name == "_value_1" else name: from_zeep(value[name], member.type)
        for name, member in members_of(actual).items()
        if value[name] is not None
    }
    if is_string_map(actual):
        return {entry["key"]: entry.get("value") for entry in converted["entry"]}
    if actual.qname != declared.qname:
        converted["_type"] = actual.qname.localname
    return converted
