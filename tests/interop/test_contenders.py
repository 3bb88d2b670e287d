"""The benchmark's Java servers do the work that Axle is compared for."""

from functools import partial

import pytest

import java
from harness import TESTWS_REPLY, call

TOKEN = "x" * 20


@pytest.mark.parametrize(
    "serve", [partial(java.guide, token=TOKEN), java.servlet], ids=["guide", "servlet"]
)
def test_it_wants_a_token_and_gives_the_guides_reply(serve, tmp_path):
    testws = partial(call, "testws", "doTestws", {"messagein": "hello"})
    with serve(tmp_path) as server:
        assert server.send(testws(token=TOKEN)) == (200, TESTWS_REPLY)
        assert server.send(testws(token="wrong"))[0] == 401
