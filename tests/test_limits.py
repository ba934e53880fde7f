"""Input that exceeds a limit of size or depth is refused."""

import pytest

from converting import EACH_FORMAT, PLANE, X, Y, convert
from helpers import zipped
from sokuchi import limits

CSV = f"X,Y\n{X},{Y}\n"


@pytest.mark.parametrize(
    ("limit", "name", "data", "cause"),
    [
        ("LINE_FILE_BYTES", "a.csv", CSV * 20, "limit"),
        ("DOCUMENT_BYTES", "a.kml", EACH_FORMAT["a.kml"][0], "limit"),
        ("UNZIPPED_BYTES", "a.zip", zipped({"a.csv": CSV * 20}), "file.zip_size"),
        ("ZIP_MEMBERS", "a.zip", zipped({f"{n}.csv": CSV for n in range(101)}), "more than 100"),
        ("LINE_CHARACTERS", "a.csv", CSV + "9" * 200, "Line 3"),
    ],
)
def test_a_file_over_a_size_limit_is_refused(limit, name, data, cause, monkeypatch):
    monkeypatch.setattr(limits, limit, 100)
    systems = EACH_FORMAT[name][1] if name in EACH_FORMAT else PLANE
    run = convert(data, name, **systems)
    assert run.outcome == 2
    assert cause in run.messages


def test_zips_in_zips_have_a_limit():
    assert (
        "nested"
        in convert(zipped({"b.zip": zipped({"c.zip": zipped({"a.csv": CSV})})}), "a.zip", **PLANE).messages
    )
