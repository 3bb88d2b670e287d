"""The example program as its operator meets it, on the command line and on both databases."""

import json
import os
import subprocess
import urllib.request

import pytest

from harness import TARGET, Site, call, free_port, running


@pytest.fixture
def shop(tmp_path):
    return Site(tmp_path, TARGET / "debug/examples/shop", {"log__format": "json"})


def test_it_has_its_own_name_and_settings_and_sets_up_only_to_serve(shop):
    shop.settings |= {"shop__tracking_url": "ftp://x", "shop__max_count": 7}
    description = json.loads(shop.run("openapi"))

    assert shop.run("--version") == "shop 1.0.0\n"
    assert (description["info"]["title"], description["info"]["version"]) == ("shop", "1.0.0")
    assert description["paths"]["/services/shop/doTrack"]["post"]["x-encode-output"] is False
    raw = [
        line.split()[1] for line in shop.run("service", "list").splitlines() if "not enc" in line
    ]
    assert raw == ["doTrack"]
    assert "[shop]\nmax_count = 7" in shop.run("config")
    assert "must start with https://" in shop.attempt("serve", "--listen", "127.0.0.1:0").stderr
    shop.settings["shop__max_count"] = "many"
    assert "shop.max_count in AXLE_SHOP__MAX_COUNT" in shop.attempt("config").stderr


def test_an_order_is_logged_and_counted_and_survives_both_moves(shop):
    shop.add_user("--role", "ROLE_CLERK")
    port, metrics = free_port(), f"127.0.0.1:{free_port()}"
    serve = [shop.binary, "serve", "--listen", f"127.0.0.1:{port}"]
    with running(
        serve, port, shop.folder, shop.environment({"metrics__listen": metrics})
    ) as server:
        token = server.log_in()
        server.send(
            call("shop", "doStock", {"sku": "tea", "price": "19.90", "stock": 3}, token=token)
        )
        new = {"lines": [{"sku": "tea", "count": 1}], "wantedOn": "2030-01-02"}
        order = server.json(call("shop", "doPlace", new, token=token))["response"]
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"shop_orders_total 1" in direct.open(f"http://{metrics}/metrics").read()

    log = (shop.folder / f"{port}.log").read_text().splitlines()
    lines = [json.loads(line) for line in log if line.startswith("{")]
    placed = next(line for line in lines if line["message"] == "placed")
    access = next(line for line in lines if line.get("operation") == "doPlace")
    assert placed["span"]["request_id"] == access["request_id"]

    postgres = os.environ["TEST_POSTGRES_URL"]
    subprocess.run(["psql", "-q", f"{postgres}/postgres", "-c", "CREATE DATABASE shop"], check=True)
    for url in (f"{postgres}/shop", "sqlite://back.db"):
        shop.run("db", "copy", "--to", url)
        shop.settings["database__url"] = url
        with shop.serve() as server:
            listed = server.json(call("shop", "doList", token=token))["response"]
        assert listed == [{**order, "total": "19.90", "confirmed": True}]
