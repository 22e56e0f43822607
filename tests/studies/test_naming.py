"""The members' file names."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from conslaw.studies.member_names import file_names


@pytest.mark.parametrize(
    ("values", "name"),
    [
        ({}, "run.h5"),
        ({"scheme": "M/EC-AL(0)"}, "M_EC-AL_0.h5"),
        ({"scheme": "EC₁₀(−32)", "time.dt": "1/64"}, "EC10_-32__dt_1_64.h5"),
        ({"scheme": "../../mine.yaml"}, "mine.yaml.h5"),
        ({"scheme": "NUL"}, "run_NUL_.h5"),
        ({"grid.x": [-5, 5]}, "x_-5_5.h5"),
        ({"time.dt": 1, "reference.time.dt": 2}, "time.dt_1__reference.time.dt_2.h5"),
    ],
)
def test_names_read_as_the_values_do(values, name):
    assert file_names([values]) == [name]


@given(st.lists(st.text("aA/(. -é", max_size=4) | st.text(min_size=120), min_size=1, unique=True))
def test_names_are_safe_distinct_in_any_case_and_independent_of_the_order(texts):
    members = [{"scheme": text} for text in texts]
    names = file_names(members)
    assert len({name.casefold() for name in names}) == len(texts)
    assert all(re.fullmatch(r"[\w+][\w.+-]{0,120}\.h5", name, re.ASCII) for name in names)
    assert file_names(members[::-1]) == names[::-1]
