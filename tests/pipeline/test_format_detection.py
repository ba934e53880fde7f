"""A file's format is recognised without the help of its name."""

import pytest

from converting import EACH_FORMAT, convert


@pytest.mark.parametrize("name", EACH_FORMAT)
def test_each_format_is_recognised_by_its_content(name):
    data, systems, north = EACH_FORMAT[name]
    named, nameless = (convert(data, label, **systems).answers[0] for label in (name, "data"))
    assert named.data["detected"]["format"] == nameless.data["detected"]["format"]
    preview = next(listing for listing in nameless.listings if listing.key == "preview")
    assert float(preview.rows[0][3]) == pytest.approx(float(north), abs=1e-3 if float(north) > 90 else 1e-8)
