"""Fuzz the reader of class lists: encodings, separators, headers and rows.

Usage: python -m fuzz.class_list -max_total_time=120 -max_len=600 CORPUS_FOLDER
"""

import os
import sys

import atheris
import django

os.environ["DJANGO_SETTINGS_MODULE"] = "tests.settings"
django.setup()

with atheris.instrument_imports(include=["jobs.people.importing"]):
    from tests.jobs.people.invariants import check_class_list


def one_input(data: bytes) -> None:
    check_class_list(data)
    check_class_list(b"username,name,email,role,groups\n" + data)


if __name__ == "__main__":
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
