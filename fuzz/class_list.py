"""Fuzz the reader of class lists: encodings, separators, headers and rows."""

import os

import django

from fuzz import harness

_HEADER = b"username,name,email,role,groups\n"
_NAMES = {
    "cp1252": "José Müller",
    "cp1250": "Łucja Żak",
    "cp1251": "Иван Петров",
    "cp1253": "Νίκος",
    "cp932": "山田 たろう",
    "utf-8-sig": "Zoë\u200b",
    "utf-16": "Zoë",
    "utf-16-be": "Zoë",
    "utf-32": "Zoë",
}
_SEEDS = [
    *(f"User;Name\r\na;{name}\r\n".encode(encoding) for encoding, name in _NAMES.items()),
    _HEADER + b'ann,"Lee, Ann",Ann <a@b.example>,Students,7a\n="007",-,mailto:b@b.example,admin,"x\ny"\n',
    b"A title\n\nUser ID\tFirst\tLast\tGroup 2\tE-Mail (optional)\tAge\n1.2E+11\tA\tB\tc\t\t9\nb\tA\tB\n",
    b"uid|login\nuid|login\n",
]
_WORDS = [
    *b"username userid name first last email role groups member operator n/a mailto: E+1".split(),
    *(b'="', b'""', b"\r\n", b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"PK\3\4", b"\x1a", b"\xe2\x80\xa8"),
]


def main() -> None:
    os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
    django.setup()
    from tests.jobs.people.invariants import check_class_list

    def check(data: bytes) -> None:
        if not check_class_list(data).rows:
            check_class_list(_HEADER + data)

    modules = ("jobs.people.importing", "printrender.charsets")
    harness.run(check, modules=modules, seeds=_SEEDS, words=_WORDS, max_len=600)


if __name__ == "__main__":
    main()
