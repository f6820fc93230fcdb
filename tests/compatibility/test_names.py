import pytest

from tests.compatibility import names


def test_no_public_name_has_gone(server):
    listed = names.listed()
    assert {"wearline.Client", "wearline serve --port", "exit code 2"} <= listed.keys()
    assert names.breaks(listed, names.current(server)) == []


BEFORE = {"f": {"function"}, "f(age)": {"keyword", "optional"}}


@pytest.mark.parametrize(
    ("now", "found"),
    [
        ({"f": {"function"}}, ["f(age) has gone"]),
        (BEFORE | {"f(age)": {"keyword"}}, ["f(age) has lost optional"]),
        (BEFORE | {"f(cost)": {"keyword"}}, ["f(cost) is new and required"]),
        (BEFORE | {"f(cost)": {"optional"}, "g": set(), "g(cost)": set()}, []),
    ],
)
def test_a_break_is_told_from_an_addition(now, found):
    assert names.breaks(BEFORE, now) == found
