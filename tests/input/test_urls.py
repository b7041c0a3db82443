"""How a URL is shown in messages and results."""

import pytest

from quantscore._base.urls import shown


@pytest.mark.parametrize("url", ["s3://KEY:secret@bucket/a.csv", "s3://KEY:se/cr+et/@bucket/a.csv"])
def test_a_password_is_left_out_whatever_it_holds(url):
    assert shown(url) == "s3://bucket/a.csv"


@pytest.mark.parametrize("url", ["http://127.0.0.1:8333/team@2/a.csv", "s3://bucket/12:00/a@b.csv"])
def test_a_port_or_a_time_is_no_password(url):
    assert shown(url) == url
