"""The memory that large forwarded replies take, with nginx as the backend."""

import pytest

from large_replies import NUMBER, ROW, at_once, streamed


def test_16_replies_of_8_mb_at_once_fit_in_200_mb(site):
    _, peak = at_once(site, ROW, 16)
    assert peak < 200


def test_an_8_mb_array_of_numbers_takes_under_40_mb(site):
    idle, peak = at_once(site, NUMBER, 1)
    assert peak - idle < 40


@pytest.mark.parametrize("version", ["--http1.1", "--http2"])
def test_500_mb_stream_to_a_slower_client_in_20_mb(site, version):
    idle, peak = streamed(site, version)
    assert peak - idle < 20
