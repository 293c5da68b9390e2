import pytest

from elcc.windows import format_window, parse_window


@pytest.mark.parametrize(
    ("text", "members"),
    [("6-9", [6, 7, 8, 9]), ("11-2", [1, 2, 11, 12]), ("7", [7]), (" 1 \u2013 2; 6 to 7", [1, 2, 6, 7])],
)
def test_a_window_includes_both_ends_and_may_wrap(text, members):
    assert parse_window(text, 1, 12) == members
    assert parse_window(format_window(members), 1, 12) == members


@pytest.mark.parametrize("text", ["", ",", "-", "0-3", "6-13", "June", "6-9-12", "2024-06-09"])
def test_what_is_not_a_window_is_refused(text):
    with pytest.raises(ValueError, match="window"):
        parse_window(text, 1, 12)
