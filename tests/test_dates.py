"""Reading the date of a survey, in Western and Japanese years."""

import datetime

import pytest

from printed import expect_refusal
from sokuchi.dates import read_days


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        (2010, "2010-01-01", "2010-12-31"),
        ("２０１６/２", "2016-02-01", "2016-02-29"),
        ("20160415", "2016-04-15", "2016-04-15"),
        ("h28.4.15", "2016-04-15", "2016-04-15"),
        ("令和元年5月", "2019-05-01", "2019-05-31"),
        ("昭和60年度", "1985-04-01", "1986-03-31"),
        (datetime.date(2024, 1, 1), "2024-01-01", "2024-01-01"),
    ],
)
def test_a_date_is_read_as_its_first_and_last_day(text, first, last):
    assert tuple(map(str, read_days(text))) == (first, last)


@pytest.mark.parametrize("text", ["16", "2016-13", "2015-02-29", "last year", "0001", "4/16/2016"])
def test_an_impossible_or_ambiguous_date_is_refused(text):
    with expect_refusal("correction.bad_date"):
        read_days(text)
