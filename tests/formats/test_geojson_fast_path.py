"""The fast path for GeoJSON gives the same bytes, counts and warnings as the general path."""

import json
import random
from unittest import mock

from hypothesis import given
from hypothesis import strategies as st

from converting import convert
from sokuchi.formats import geojson
from sokuchi.formats.geojson import fast_path

DEPTHS = {"Point": 0, "MultiPoint": 1, "LineString": 1, "Polygon": 2, "MultiPolygon": 3}
ODD = [
    "[]",
    "[1]",
    "[1,]",
    "[[1,2],3]",
    "[1 2,3]",
    "[01.5,2]",
    "[1.,2]",
    "[1e3,2]",
    "[1,2,3,4]",
    "[[1,2]",
    "[-,2]",
]


def random_collection(rng):
    """Return the text of thirty random features, a few of them malformed."""
    has_heights = rng.random() < 0.4

    def nested(depth):
        if depth:
            return [nested(depth - 1) for _ in range(rng.randint(1, 3))]
        far = 9e6 if rng.random() < 0.01 else 0.0
        position = [round(rng.uniform(-9e4, 9e4) + far, rng.choice([0, 3, 12])), rng.randint(-90_000, 90_000)]
        height = rng.choice([0, 12.5, -9999, 1500.25])
        return [*position, height] if has_heights else position

    def feature():
        kind = rng.choice(list(DEPTHS))
        geometry = [("type", kind), ("coordinates", "odd" if rng.random() < 0.01 else nested(DEPTHS[kind]))]
        properties = rng.choice([None, {}, {"名": 'a"]},\\', "n": [1, -2.5e30], "b": True}])
        members = [
            ("type", "Feature"),
            ("properties", properties),
            ("geometry", dict(rng.sample(geometry, 2))),
        ]
        return dict(rng.sample(members, 3)) | ({"bbox": [0, 0, 0, 0]} if rng.random() < 0.03 else {})

    whole = {"features": [feature() for _ in range(30)], "bbox": [0, 0, 0, 0]}
    return json.dumps(whole, indent=rng.choice([None, 1])).replace('"odd"', rng.choice(ODD))


def test_a_file_comes_out_the_same_with_and_without_the_fast_path():
    @given(st.integers(), st.sampled_from([{}, {"height_from": "elevation2011", "height_to": "ellipsoidal"}]))
    def compare(seed, heights):
        text = random_collection(random.Random(seed))
        systems = {"source": "tokyo:9", "target": "jgd2000", **heights}
        quick = convert(text, "a.geojson", **systems, draw=True)
        with mock.patch.object(fast_path, "find", lambda text, position, found: position):
            walked = convert(text, "a.geojson", **systems, draw=True)
        assert quick.outcome == walked.outcome
        assert quick.outcome == 2 or quick.files == walked.files
        assert sorted(quick.messages.splitlines()) == sorted(walked.messages.splitlines())
        assert quick.answers[0].data.get("positions") == walked.answers[0].data.get("positions")

    taken = mock.patch.object(
        fast_path.FeatureBatch, "convert", autospec=True, side_effect=fast_path.FeatureBatch.convert
    )
    with (
        mock.patch.multiple(geojson, FIRST_FEATURES=2, _WORTH_A_BATCH=2, _BATCH_CHARACTERS=2000),
        taken as converted,
    ):
        compare()
    assert converted.call_count > 50
