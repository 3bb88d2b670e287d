"""Seeded random values pass through real echo operations and come back unchanged."""

import base64
import random
from decimal import Decimal

import pytest

from soap_peers import comparable

ROUNDS = 150
# The reply's encoder turns other control characters and noncharacters into a space.
PIECES = [
    *"<>&\"' \t\r\n\\/aZ0é中\u0085\u00a0\u2028\ufeff\ufffd😀\U0010fffd",
    *["\r\n", "]]>", "<![CDATA[", "<!--", "<?x?>", "&amp;", "&#13;", "&x;", "</value>", "null"],
]
DOUBLES = [0.0, 5e-324, 2.2250738585072014e-308, 1.7976931348623157e308, 1e21, 0.1]


class Values(random.Random):
    def text(self):
        return "".join(self.choices(PIECES, k=self.randrange(8)))

    def attribute(self):
        """CXF writes a tab in an attribute unescaped, which every XML reader turns into a space."""
        return self.text().replace("\t", "")

    def integer(self, bits):
        limit = 2 ** (bits - 1)
        return self.choice([-limit, limit - 1, 0, self.randrange(-limit, limit)])

    def double(self):
        drawn = self.uniform(-1, 1) * 10.0 ** self.randrange(-300, 300)
        return self.choice([drawn, self.choice(DOUBLES), -self.choice(DOUBLES)])

    def decimal(self):
        return Decimal(f"{self.integer(128)}E{self.randrange(-50, 10)}")

    def several(self, make, least=0):
        return [make() for _ in range(self.randrange(least, 4))]

    def some(self, **members):
        return {name: value for name, value in members.items() if self.random() < 0.7}

    def parcel(self):
        required = {"count": self.integer(32), "tags": self.several(self.text)}
        return required | self.some(label=self.text())

    def stop(self):
        following = {"next": self.stop()} if self.random() < 0.7 else {}
        return {"name": self.text(), **following}

    def shipment(self):
        required = {
            "urgent": self.random() < 0.5,
            "priority": self.integer(8),
            "floor": self.integer(16),
            "count": self.integer(32),
            "serial": self.integer(64),
            "ratio": self.randrange(-4000, 4000) / 4,
            "weight": self.double(),
            "tags": self.several(self.text),
            "readings": self.several(lambda: self.integer(64)),
            "parcels": self.several(self.parcel),
        }
        return required | self.some(
            note=self.text(),
            rank=self.integer(32),
            price=self.decimal(),
            barcode=self.integer(200),
            seal=base64.b64encode(self.randbytes(self.randrange(1, 100))).decode(),
            route=self.stop(),
        )

    def grid(self):
        return self.several(lambda: {"array": self.several(lambda: self.integer(32), 1)})

    def shelves(self):
        return dict(self.several(lambda: (self.text(), self.parcel())))

    def money(self):
        return {"value": self.decimal(), "currency": self.attribute()}

    def part(self):
        tyre = {"_type": "Tyre", "inches": self.integer(32), "winter": self.random() < 0.5}
        return {"name": self.text()} | self.some(id=self.integer(32)) | self.choice([{}, tyre])

    def job(self):
        means = [
            {"card": {"number": self.text()}},
            {"cash": self.money()},
            {"voucher": self.text()},
        ]
        required = {"id": self.integer(64), "title": self.text(), "part": self.several(self.part)}
        following = {"followUp": self.job()} if self.random() < 0.5 else {}
        optional = self.some(
            note=self.attribute(),
            urgency=self.choice(["low", "right now"]),
            price=self.money(),
            payment=self.choice(means),
        )
        return required | following | optional


@pytest.mark.parametrize(
    ("service", "operation", "parameter", "make"),
    [
        ("Fleet", "echoShipment", "value", Values.shipment),
        ("Fleet", "echoGrid", "rows", Values.grid),
        ("Fleet", "echoShelves", "shelves", Values.shelves),
        ("Scans", "title", "text", Values.text),
        ("Garage", "echoJob", "job", Values.job),
        ("Garage12", "echoJob", "job", Values.job),
    ],
)
def test_random_values_come_back(gateway, service, operation, parameter, make):
    values = Values(8259)
    for _ in range(ROUNDS):
        sent = make(values)

        echoed = gateway.call(service, operation, {parameter: sent})

        if operation == "echoShipment":
            # Java may write the same double with other digits than Python does.
            echoed["weight"] = float(echoed["weight"])
        assert comparable(echoed) == comparable(sent)
