from pathlib import Path

import pytest

from printrender import Limits, detect
from printrender.engine.readers.text.lines import Lines
from tests.printrender.printing import PDF, printer, text_of

CASES = Path(__file__).parents[2] / "cases"
RUSSIAN = "Счёт на оплату. Просим оплатить товар в течение пяти рабочих дней."


@pytest.fixture
def read(stored):
    def read(data, site=(), declared=None):
        path = stored(data)
        lines = Lines(path, detect(path, declared), site)
        return "\n".join(lines), " ".join(lines.warnings)

    return read


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("cp1250", "cp1250"),
        ("gbk", "gbk"),
        ("cp850", "cp850"),
        ("sjis-long", "cp932"),
        ("nul-4-lines", "ascii"),
    ],
)
def test_the_reported_files_are_read(read, name, codec):
    data = (CASES / f"{name}.txt").read_bytes()
    assert read(data)[0].splitlines() == data.decode(codec).replace("\0", "").splitlines()


@pytest.mark.parametrize(
    ("text", "codecs"),
    [
        (RUSSIAN, "cp1251 koi8-r cp866 iso8859-5"),
        ("Zażółć gęślą jaźń, proszę o zapłatę należności.", "cp1250 iso8859-2 cp852"),
        ("Παρακαλούμε να εξοφλήσετε το τιμολόγιο.", "cp1253"),
        ("Lütfen faturayı beş iş günü içinde ödeyiniz, teşekkürler.", "cp1254"),
        ("נא לשלם את החשבונית בתוך חמישה ימים", "cp1255"),
        ("يرجى دفع الفاتورة خلال خمسة أيام", "cp1256"),
        ("กรุณาชำระเงินภายในห้าวันทำการ", "cp874"),
        ("請於五個工作天內支付這張發票的款項。", "cp950"),
        ("청구서를 오일 이내에 결제해 주십시오.", "cp949"),
        ("請求書をお送りしますので、ご確認ください。", "cp932 euc_jp iso2022_jp"),
        ("Veuillez régler la facture dès réception, à l'adresse ci-après.", "cp1252 cp850 mac-roman"),
        ("José Müller, Søren, François", "cp1252"),
        ("Café – 3 €\nThé – 2 €", "cp1252"),
        ("Déjà vu – 5 €", "cp1252"),
        ("╔════╗\n║ Größe ║\n╚════╝", "cp437"),
        ("Итого к оплате\n" + "═" * 40 + "\nСчёт│12", "cp866"),
        ("Příliš žluťoučký kůň\n" + "─" * 40, "cp852"),
        ("┌────┬───┐\n│Name│Qty│\n└────┴───┘", "cp437"),
    ],
)
def test_code_pages_are_guessed(read, text, codecs):
    for codec in codecs.split():
        assert read(text.encode(codec))[0] == text, codec


def test_only_a_doubtful_guess_is_named(read):
    assert read(RUSSIAN.encode("cp1251"))[1] == ""
    assert "Windows-1250, which is a guess" in read("Łódź".encode("cp1250") + b" ul. D\xb9browskiego")[1]


def test_a_code_page_is_found_however_late_it_shows(read):
    assert read(b"plain\r\n" * 30_000 + RUSSIAN.encode("cp1251"))[0] == "plain\n" * 30_000 + RUSSIAN


def test_utf_8_with_a_stray_octet_stays_utf_8(read):
    text, warning = read(RUSSIAN.encode() + b" \xa35")
    assert (text, "not UTF-8" in warning) == (RUSSIAN + " £5", True)


def test_the_sites_code_page_settles_what_a_guess_cannot(read, prepare):
    prepared = prepare(
        "Vaizdo įrašas".encode("cp1257"), printer(PDF), limits=Limits(text_charsets=("cp1257",))
    )
    assert (text_of(prepared.parts[0]), prepared.warnings) == (["Vaizdo įrašas\n"], [])
    assert read("Grüße".encode(), ["cp1257"]) == ("Grüße", "")
    assert read("Þórður".encode("cp861"), ["cp861"]) == ("Þórður", "")
    for codec in ("cp1251", "cp866"):
        assert read(RUSSIAN.encode(codec), ["cp1251", "cp866"]) == (RUSSIAN, "")


def test_text_that_is_plainly_not_in_the_sites_code_page_is_still_read(read):
    text, warning = read(RUSSIAN.encode("cp1251"), ["cp1252"])
    assert (text, "Windows-1251" in warning) == (RUSSIAN, True)


def test_a_declared_standard_stands_for_what_windows_makes_of_it(read):
    assert read("①㈱".encode("cp932"), declared="text/plain; charset=Shift_JIS") == ("①㈱", "")


@pytest.mark.parametrize("offset", range(4))
@pytest.mark.parametrize(
    "shape",
    [
        "{}one\0\ntwo\n",
        "{}Total 12\0\nPaid 10\0\nLeft 2\0\n",
        "{}line one\n\0line two\n",
        "{}Hello\n" + "\0" * 500,
    ],
)
def test_stray_zeros_do_not_make_text_utf_16(read, shape, offset):
    text = shape.format("x" * offset)
    assert read(text)[0].rstrip() == text.replace("\0", "").rstrip()


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("text", [RUSSIAN, "يرجى دفع\nالفاتورة", "कृपया भुगतान\nकरें", "กรุณาชำระเงิน\nภายในห้าวัน"])
def test_unmarked_utf_16_is_read_in_other_scripts(read, codec, text):
    assert read(text.encode(codec))[0] == text
