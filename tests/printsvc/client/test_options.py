import pytest
from hypothesis import given
from hypothesis import strategies as st

from printsvc.client.errors import Exit, Failure, spelled
from printsvc.client.options import parse
from printsvc.client.terminal import harmless

SIZE = {"media-size": {"x-dimension": "21000", "y-dimension": "29700"}}


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        (["sides=one-sided media=A4", "media=A5"], {"sides": "one-sided", "media": "A5"}),
        (["landscape nocollate"], {"landscape": True, "collate": False}),
        (["page-ranges=1-3,7"], {"page-ranges": ["1-3", "7"]}),
        (["job-name=Smith, Ada's"], {"job-name": "Smith, Ada's"}),
        (["job-name='a b' copies=2"], {"job-name": "a b", "copies": "2"}),
        (['a="x \\"y\\", z" b=x\\ y c=""'], {"a": 'x "y", z', "b": "x y", "c": ""}),
        (["media-col={media-size={x-dimension=21000 y-dimension=29700}}"], {"media-col": SIZE}),
        (
            ["media-col.media-size.x-dimension=21000 media-col.media-size.y-dimension=29700"],
            {"media-col": SIZE},
        ),
        (['media-col={"media-type": "labels"}'], {"media-col": {"media-type": "labels"}}),
        (["overrides={pages=1},{pages=2,3}"], {"overrides": [{"pages": "1"}, {"pages": ["2", "3"]}]}),
    ],
)
def test_options_are_read_as_lp_reads_them(arguments, options):
    assert parse(arguments) == options


@pytest.mark.parametrize("text", ["=2", "copies=", "a={b=1", "a=1}", "a='b", "a=1,", 'a={"b"', "a={" * 2000])
def test_a_broken_option_is_a_mistake_in_the_command(text):
    with pytest.raises(Failure, match="Cannot read -o") as caught:
        parse([text])
    assert caught.value.code == Exit.USAGE


WORDS = st.text("ab1-", min_size=1)
VALUES = st.recursive(WORDS, lambda inner: st.dictionaries(WORDS, inner, max_size=3), max_leaves=6)


@given(VALUES | st.lists(VALUES, min_size=2, max_size=3))
def test_a_value_that_is_shown_can_be_given_back(value):
    assert parse([f"x={spelled(value)}"]) == {"x": value}


def test_control_codes_go_and_every_script_stays():
    assert harmless("a\x1b[2J\x9b\x07\r\n\u202e\udc80") == "a?[2J??  ??"
    assert harmless("Größe 請求書 می\u200cخواهم") == "Größe 請求書 می\u200cخواهم"
