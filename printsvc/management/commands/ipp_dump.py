import sys
from pathlib import Path
from typing import Any

from django.core.management.base import BaseCommand, CommandError, CommandParser

from ippcodec import CodecError, Limits, decode, dump


class Command(BaseCommand):
    help = "Show a captured IPP request or response as text."
    requires_system_checks = []

    def add_arguments(self, parser: CommandParser) -> None:
        parser.add_argument("file", help="the body of the HTTP message, or - for standard input")
        parser.add_argument("--strict", action="store_true", help="fail on a malformed message")

    def handle(self, *args: Any, file: str, strict: bool, **options: Any) -> None:
        try:
            data = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}") from None
        limits = Limits(max_size=16 * 1024 * 1024, max_depth=64)
        try:
            message = decode(data, limits=limits)
        except CodecError as fault:
            failure = CommandError(f"{file} is not a well-formed IPP message: {fault}")
            if strict:
                raise failure from None
            try:
                message = decode(data, lenient=True, limits=limits)
            except CodecError:
                raise failure from None
            self.stderr.write(f"Read leniently: {fault}")
        self.stdout.write(dump(message), ending="")
