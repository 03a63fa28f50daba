"""The checks of bench/fuzz.py, on seeded mutations of good inputs and on what the fuzzer has found."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fuzzing import CUT, TARGETS

SPLICES = st.lists(
    st.tuples(
        st.floats(0, 1), st.integers(0, 4), st.binary(max_size=4) | st.sampled_from([b"\r", b"\x85", b"9" * 400])
    ),
    max_size=4,
)


@pytest.mark.parametrize("name", TARGETS)
@given(choice=st.integers(0, 9), splices=SPLICES)
def test_a_parser_takes_anything(name, choice, splices):
    check, examples = TARGETS[name]
    data = examples[choice % len(examples)]
    for share, cut_bytes, inserted in splices:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + cut_bytes :]
    check(data)


@given(breaker=st.sampled_from(b"\r\x0b\x0c\x1c\x85"), at=st.integers(0, 12))
def test_only_a_newline_ends_a_line_from_rotctld(breaker, at):
    answer = b"123.00\n45.00\n"
    TARGETS["rotor"][0](b"\2" + CUT.join([answer[:at] + bytes([breaker]) + answer[at:]] * 5))
