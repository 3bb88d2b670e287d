"""The benchmark's Axis2 does the work that Axle is compared for."""

from functools import partial

import java
from harness import TESTWS_REPLY, call

TOKEN = "x" * 20


def test_it_wants_a_token_and_gives_the_guides_reply(tmp_path):
    testws = partial(call, "testws", "doTestws", {"messagein": "hello"})
    with java.guide(tmp_path, TOKEN) as server:
        assert server.send(testws(token=TOKEN)) == (200, TESTWS_REPLY)
        assert server.send(testws(token="wrong"))[0] == 401
