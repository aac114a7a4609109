"""Reading bodies and writing replies: JSON as people's tools save it, and multipart uploads."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import IO, Any, NoReturn

from django.conf import settings
from django.core.files.uploadhandler import FileUploadHandler
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser, MultiPartParser
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.utils.encoders import JSONEncoder

from jobs.errors import Busy, TooLarge


def read_json(text: bytes | str) -> Any:
    """Takes UTF-8, -16 and -32, with or without a byte-order mark. The ValueError's text is for people."""
    try:
        if isinstance(text, bytes):
            text = text.decode(json.detect_encoding(text))
        return json.loads(text.lstrip("\ufeff"), object_pairs_hook=_each_once, parse_constant=_no_constant)
    except UnicodeDecodeError as error:
        raise ValueError(
            f"byte {error.start} is not valid {error.encoding.upper()}. Save it as UTF-8"
        ) from None
    except RecursionError:
        raise ValueError("it is nested too deeply") from None


def _each_once(members: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(unique := dict(members)) < len(members):
        name = Counter(name for name, _ in members).most_common(1)[0][0]
        raise ValueError(f"{name[:100]!r} appears twice in one object")
    return unique


def _no_constant(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a number")


def write_json(data: Any) -> bytes:
    # A lone surrogate, from a client's mistake or a printer's bad UTF-8, cannot be encoded.
    return json.dumps(data, cls=JSONEncoder, ensure_ascii=False).encode(errors="replace") + b"\n"


class JsonParser(BaseParser):
    media_type = "application/json"

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        body = stream.read(settings.MAX_JSON_SIZE + 1)
        if len(body) > settings.MAX_JSON_SIZE:
            raise TooLarge(
                f"A JSON body has at most {settings.MAX_JSON_SIZE} bytes (PRINTSVC_MAX_JSON_SIZE). "
                "Send large documents as multipart/form-data."
            )
        try:
            return read_json(body)
        except ValueError as error:
            raise ParseError(f"The body is not valid JSON: {error}.") from None


class _FileCounter(FileUploadHandler):
    begun = 0

    def new_file(self, *args: Any, **kwargs: Any) -> None:
        self.begun += 1

    def receive_data_chunk(self, raw_data: bytes, start: int) -> bytes:
        return raw_data

    def file_complete(self, file_size: int) -> None:
        return None


class UploadParser(MultiPartParser):
    """Django silently drops a file that is cut short, and a job would then print without it."""

    def parse(self, stream: IO[Any], media_type: str | None = None, parser_context: Any = None) -> Any:
        counter = _FileCounter()
        parser_context["request"].upload_handlers.insert(0, counter)
        try:
            parsed = super().parse(stream, media_type, parser_context)
        except OSError as error:
            raise Busy(f"The server cannot store the upload ({error.strerror}). Try again later.") from None
        if counter.begun > sum(len(files) for _, files in parsed.files.lists()):
            raise ParseError("The multipart body ends in the middle of a file.")
        return parsed


class JsonRenderer(BaseRenderer):
    media_type = "application/json"
    format = "json"
    charset = None

    def render(
        self,
        data: Any,
        accepted_media_type: str | None = None,
        renderer_context: Mapping[str, Any] | None = None,
    ) -> bytes:
        return b"" if data is None else write_json(data)


class AlwaysJson(DefaultContentNegotiation):
    """`Accept` never causes a refusal (RFC 9110 12.5.1 allows that)."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        return JsonRenderer(), JsonRenderer.media_type
