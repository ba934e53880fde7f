"""A hypothesis strategy that damages a file."""

from hypothesis import strategies as st

_AWKWARD = [
    b"",
    b"\n",
    b"\r",
    b'"',
    b",",
    b" ",
    b"\0",
    b"-",
    b".",
    b"9" * 12,
    b"[",
    b"}",
    b"<",
    b"e999",
    b"\xff\x81",
]


@st.composite
def mutations(draw, original):
    """Draw a copy of the bytes in which one to three stretches are replaced, inserted or removed."""
    data = bytearray(original)
    for _ in range(draw(st.integers(1, 3))):
        # Drawn through Random, which spreads them evenly; integers() favours the start of the file.
        start = draw(st.randoms(use_true_random=True)).randint(0, len(data))
        length = draw(st.sampled_from([0, 1, 1, 1, 4, 20, len(data)]))
        data[start : start + length] = draw(st.sampled_from(_AWKWARD) | st.binary(min_size=1, max_size=4))
    return bytes(data)
