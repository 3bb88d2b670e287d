"""What the backend answers."""

import json

# One row in ten has markup to encode, one an escape, and one a letter beyond ASCII.
NAMES = ["Fish & chips", 'The "daily" special', "Crème brûlée", *["Bread and butter"] * 7]


def rows(size: int) -> bytes:
    """About so many bytes of rows, with seven members and 140 bytes in each."""
    data = [
        {
            "id": 100_000 + n,
            "sku": f"SKU-{n * 7919 % 10**8:08}",
            "name": NAMES[n % len(NAMES)],
            "price": n * 37 % 10_000 / 100,
            "quantity": n * 13 % 500,
            "inStock": n % 3 > 0,
            "updated": f"2026-{n % 12 + 1:02}-{n % 28 + 1:02}T09:30:00Z",
        }
        for n in range(size // 140)
    ]
    reply = {"response": {"status": "OK", "data": data}}
    return json.dumps(reply, ensure_ascii=False, separators=(",", ":")).encode()


REPLIES = {
    "small": b'{"response":{"status":"OK","id":123456,"name":"Bread and butter",'
    b'"updated":"2026-01-02T09:30:00Z"}}',
    "rows": rows(100_000),
}
