import doctest
import runpy
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from ippcodec import Operation, Range, Resolution, Status, Tag, attribute, media, registry, validity
from tests.ippcodec.wire import field, wire
from tests.support.needs import ROOT, shared


def test_the_generated_tables_are_up_to_date():
    generate = runpy.run_path(str(ROOT / "tools/generate_registry.py"))["generate"]
    for name, text in generate(shared("specs/iana-ipp-registrations.xml")).items():
        assert (ROOT / "ippcodec" / name).read_text() == text


def test_the_registry_follows_references():
    assert registry.lookup("cover-front", "media-col", "media-size", "x-dimension").syntaxes == (Tag.INTEGER,)
    assert registry.lookup("overrides", "sides").syntaxes == (Tag.KEYWORD,)
    assert registry.lookup("media-col", "sides") is None
    assert registry.enum_name("print-quality-supported", 5) == "high"
    assert (Operation(0x4002).keyword, Status.BUSY.keyword) == ("CUPS-Get-Printers", "server-error-busy")


def test_media_names_and_sizes_agree():
    assert media.media_size("na_letter_8.5x11in") == (21590, 27940)
    assert media.media_name(20990, 29704) == "iso_a4_210x297mm"
    assert media.media_size(media.media_name(12345, 6789)) == (12345, 6789)
    assert [media.media_keyword(text) for text in ("Letter", "4x6", "nonsense")] == [
        "na_letter_8.5x11in",
        "na_index-4x6_4x6in",
        None,
    ]


@pytest.mark.parametrize(
    ("tag", "good", "bad"),
    [
        (Tag.NAME, "é" * 127, "é" * 128),
        (Tag.NAME, "a b", "a\nb"),
        (Tag.TEXT, "a\nb", "\udcff"),
        (Tag.KEYWORD, "1.1", "a b"),
        (Tag.URI, "ipp://[::1]:631/a%20b", "ipp://host/a b"),
        (Tag.URI, "urn:uuid:1", "ipp://host:70000/"),
        (Tag.NATURAL_LANGUAGE, "en-us", "en_US"),
        (Tag.MIME_TYPE, "text/plain;charset=utf-8", "pdf"),
        (Tag.ENUM, 1, 0),
        (Tag.RANGE, Range(1, 1), Range(2, 1)),
        (Tag.RESOLUTION, Resolution(1, 1, 4), Resolution(1, 1, 5)),
    ],
)
def test_an_invalid_value_is_named_by_its_path(tag, good, bad):
    assert validity.problem(attribute("a", good, tag=tag)) is None
    assert validity.problem(attribute("a", {"b": attribute("b", bad, tag=tag).values})).startswith("a.b: ")


def test_text_is_cleaned_and_cut_between_characters():
    assert validity.clean_text("a\0\udcfféé", 7) == "a\ufffdé"


def test_the_dump_command_escapes_text_and_names_faults(tmp_path):
    path, out = tmp_path / "reply.ipp", StringIO()
    path.write_bytes(wire(b"\2", field(0x42, "job-name", "a\x1b[2J"), field(0x23, "job-state", 9), code=0))
    call_command("ipp_dump", str(path), stdout=out)
    assert '  job-name (name) = "a\\x1b[2J"\n  job-state (enum) = completed (9)\n' in out.getvalue()
    path.write_bytes(b"\1\1")
    with pytest.raises(CommandError, match="at byte 2"):
        call_command("ipp_dump", str(path))


def test_the_manuals_examples_run():
    text = (ROOT / "docs/codec.md").read_text().replace("```", "")
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "codec.md", None, 0))
    assert result.attempted and not result.failed
