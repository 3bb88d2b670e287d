"""No order runs twice on real Axis2 servers, when a server stops or Axle's memory is full."""

import json
import signal
import socket
import subprocess
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import count

import java
from harness import call, envelope, eventually

CLIENTS = 8
# The time that Axle may take to notice that a stopped server's connections are closed.
NOTICE_SECONDS = 0.1


@dataclass
class Order:
    id: str
    began: float
    ended: float
    status: int
    retry_after: str | None
    reply: dict


def recorded(folder):
    """The ids of the orders that the server in this folder has carried out."""
    return (folder / "orders.txt").read_text().split()


def wait_for_more_orders(folder):
    before = len(recorded(folder))
    eventually(f"{folder.name} took orders", lambda: len(recorded(folder)) > before + 50, 60)


def describe_orders(site, forward, timeout):
    (site.folder / "services").mkdir()
    descriptor = f'forward = {json.dumps(forward)}\ntimeout = "{timeout}"\n[operations.place]\n'
    (site.folder / "services/orders.toml").write_text(descriptor)


@contextmanager
def steady_load(axle):
    """Each client places one order after another. The list is complete when the block ends."""
    token, is_over, orders = axle.log_in(), threading.Event(), []

    def place_orders(client):
        with closing(axle.connect()) as connection:
            for number in count():
                if is_over.wait(0.01):
                    return
                order_id = f"{client}-{number}"
                request = call("orders", "place", order_id, 1, token=token)
                began = time.monotonic()
                connection.request("POST", request.path, request.body, request.headers)
                response = connection.getresponse()
                reply, retry_after = json.load(response), response.getheader("Retry-After")
                ended = time.monotonic()
                orders.append(Order(order_id, began, ended, response.status, retry_after, reply))

    with ThreadPoolExecutor(CLIENTS) as pool:
        clients = [pool.submit(place_orders, client) for client in range(CLIENTS)]
        try:
            yield orders
        finally:
            is_over.set()
        for client in clients:
            client.result()


def stop(server, signal_number):
    """Returns when the server began to stop, and when it was gone."""
    began = time.monotonic()
    server.process.send_signal(signal_number)
    server.process.wait(30)
    return began, time.monotonic()


def was_in_flight(order, stopping):
    began, gone = stopping
    return order.ended >= began and order.began <= gone + NOTICE_SECONDS


def test_stopping_each_of_two_servers_loses_only_the_calls_in_flight(site):
    folders = [site.folder / "first", site.folder / "second"]
    for folder in folders:
        java.build_orders(folder)

    with ExitStack() as stack:
        first, second = (stack.enter_context(java.axis2(folder)) for folder in folders)
        describe_orders(site, [f"{each.url}/services/orders" for each in (first, second)], "30s")
        axle = stack.enter_context(site.serve("--demo"))
        with steady_load(axle) as orders:
            for folder in folders:
                wait_for_more_orders(folder)
            terminated = stop(first, signal.SIGTERM)
            wait_for_more_orders(folders[1])
            stack.enter_context(java.axis2(folders[0], first.port))
            wait_for_more_orders(folders[0])
            killed = stop(second, signal.SIGKILL)
            wait_for_more_orders(folders[0])

    runs = Counter(recorded(folders[0]) + recorded(folders[1]))
    failed = [order for order in orders if order.status != 200]
    ran_anyway = sum(order.id in runs for order in failed)
    print(f"{len(failed)} of {len(orders)} orders failed, and {ran_anyway} of those had run")
    assert ran_anyway > 0, "no server stopped during an order"
    for order in failed:
        assert was_in_flight(order, terminated) or was_in_flight(order, killed), order
        assert (order.status, order.retry_after) == (502, None), order
        assert order.reply["Fault"]["code"] == "OUTCOME_UNKNOWN", order
    assert [order_id for order_id, times in runs.items() if times > 1] == []
    assert [order for order in orders if order.status == 200 and order.id not in runs] == []


@contextmanager
def unread_reply(axle, request):
    """Sends a request, and reads only the headers of its reply."""
    with closing(axle.connect()) as connection:
        connection.sock = socket.socket()
        # A small buffer keeps the kernel from taking the reply off Axle's hands.
        connection.sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        connection.sock.settimeout(60)
        connection.sock.connect(("127.0.0.1", axle.port))
        connection.request("POST", request.path, request.body, request.headers)
        with connection.getresponse() as response:
            assert response.status == 200
            yield


def test_apache_httpclient_never_repeats_an_order_while_memory_is_full(site):
    folder, receipt_length, timeout = site.folder / "axis2", 3_000_000, 5
    java.build_orders(folder)
    post = java.httpclient()

    def place(order_id):
        body = envelope("place", order_id, receipt_length).decode()
        command = [*post, f"{axle.url}/services/orders", token, body]
        return subprocess.check_output(command, text=True, timeout=60).split("\n")

    with java.axis2(folder) as axis2:
        # A server's first call is slow, and must not use up the timeout.
        axis2.json(call("orders", "place", "first", receipt_length))
        describe_orders(site, f"{axis2.url}/services/orders", f"{timeout}s")
        with site.serve("--demo", server__max_in_flight="4MiB") as axle:
            token = axle.log_in()
            with unread_reply(axle, call("orders", "place", "unread", receipt_length, token=token)):
                began = time.monotonic()
                status, retry_after, fault = place("while-full")
                seconds = time.monotonic() - began
            later_status, _, receipt = place("later")

    assert recorded(folder) == ["first", "unread", "while-full", "later"]
    assert (status, retry_after) == ("502", "")
    assert json.loads(fault)["Fault"]["code"] == "OUTCOME_UNKNOWN"
    assert seconds > timeout - 1, "Axle did not wait for memory"
    assert (later_status, len(json.loads(receipt)["response"])) == ("200", receipt_length)
