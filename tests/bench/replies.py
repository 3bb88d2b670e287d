"""What the backend answers."""

import json
from collections.abc import Callable

SIZE = 100_000
PARAGRAPH = (
    "Die Lieferung verspätet sich, weil die Straße über den Fluss gesperrt ist.\n"
    "Wir bitten Sie um Geduld und melden uns, sobald der Wagen unterwegs ist.\n"
    "Für Rückfragen steht Ihnen unser Büro in München täglich zur Verfügung.\n"
)


def row(n: int, name: str) -> dict[str, object]:
    """Seven members, in about 140 bytes."""
    return {
        "id": 100_000 + n,
        "sku": f"SKU-{n * 7919 % 10**8:08}",
        "name": name,
        "price": n * 37 % 10_000 / 100,
        "quantity": n * 13 % 500,
        "inStock": n % 3 > 0,
        "updated": f"2026-{n % 12 + 1:02}-{n % 28 + 1:02}T09:30:00Z",
    }


def compact(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


def rows(item: Callable[[int], object], write: Callable[[object], str] = compact) -> bytes:
    """A reply with as many items as make about SIZE bytes."""

    def reply(count: int) -> bytes:
        data = [item(n) for n in range(count)]
        return write({"response": {"status": "OK", "data": data}}).encode()

    return reply(100 * SIZE // len(reply(100)))


def named(name: str, write: Callable[[object], str] = compact) -> bytes:
    return rows(lambda n: row(n, name), write)


def encoded(reply: str) -> bytes:
    """What Axle makes of one of the replies."""
    return compact(json.loads(REPLIES[reply])).replace("&", "&amp;").encode()


REPLIES = {
    "small": b'{"response":{"status":"OK","id":123456,"name":"Bread and butter",'
    b'"updated":"2026-01-02T09:30:00Z"}}',
    "ascii": named("Bread and butter"),
    "markup": named("Fish & chips"),
    "accents": named("Crème brûlée"),
    "chinese": named("宫保鸡丁配米饭"),
    "escapes": named("Crème brûlée", lambda value: json.dumps(value, separators=(",", ":"))),
    "indented": named("Bread and butter", lambda value: json.dumps(value, indent=2)),
    "prose": rows(lambda n: {"id": 100_000 + n, "text": PARAGRAPH * 3}),
}
