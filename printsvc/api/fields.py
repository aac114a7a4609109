"""What the serializers are made of."""

import base64
import difflib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC
from typing import Any

from django.conf import settings
from django.core.files.uploadedfile import UploadedFile
from django.utils.datastructures import MultiValueDict
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers
from rest_framework.exceptions import ValidationError

from ippcodec import Attributes, CodecError, from_json, registry, to_json, to_typed_json
from jobs.errors import Invalid, NotFound, TooLarge
from printsvc.api.formats import read_json


class Form(serializers.Serializer):
    """Input. A field that it does not know is refused: silence would print something other than was meant."""

    def to_internal_value(self, data: Any) -> Any:
        if isinstance(data, Mapping):
            known = [*self.fields, *self.context.get("also_known", ())]
            if unknown := [name for name in data if name not in known]:
                raise ValidationError({name[:100]: self._advice(name[:100], known) for name in unknown[:10]})
        if isinstance(data, MultiValueDict):
            data = {
                name: self._one_or_all(name, values) for name, values in data.lists() if name in self.fields
            }
        return super().to_internal_value(data)

    def _advice(self, name: str, known: list[str]) -> str:
        option = name.replace("_", "-")
        if "attributes" in known and registry.lookup(option):
            return f'This is a print option. Put it in `attributes`, as {{"{option}": ...}}.'
        if "attribute" in known and registry.lookup(option.partition(".")[0]):
            return f"This is a print option. Filter by it with attribute={option}=VALUE."
        if close := difflib.get_close_matches(name, known, n=1, cutoff=0.7):
            return f"This is not known here. Did you mean `{close[0]}`?"
        return f"This is not known here. Known: {', '.join(known) or 'none'}."

    def _one_or_all(self, name: str, values: list[Any]) -> Any:
        if isinstance(self.fields[name], serializers.ListField):
            return values
        if len(values) > 1:
            raise ValidationError({name: "Give this only once."})
        return values[0]


class TypedQuery(Form):
    typed = serializers.BooleanField(
        default=False, help_text="Show attributes in the typed form, which keeps every IPP tag."
    )


class Moment(serializers.DateTimeField):
    def default_timezone(self) -> Any:
        return UTC


class Text(serializers.CharField):
    """Optional, and may be empty."""

    def __init__(self, help_text: str | None = None, **options: Any) -> None:
        options.setdefault("required", False)
        super().__init__(help_text=help_text, allow_blank=True, **options)


class Words(serializers.ListField):
    child = serializers.CharField()


@extend_schema_field({"type": "object", "additionalProperties": True})
class JsonObject(serializers.Field):
    """In a multipart body, it is JSON text in a field or in a file."""

    def to_internal_value(self, data: Any) -> Any:
        limit = settings.MAX_ATTRIBUTES_SIZE
        if isinstance(data, UploadedFile):
            data = data.read(limit + 1)
        try:
            if len(data if isinstance(data, str | bytes) else json.dumps(data, ensure_ascii=False)) > limit:
                raise TooLarge(f"The attributes exceed {limit} bytes (PRINTSVC_MAX_ATTRIBUTES_SIZE).")
            if isinstance(data, str | bytes):
                data = read_json(data) if data.strip() else {}
        except (ValueError, RecursionError) as error:
            raise ValidationError(f"This is not valid JSON: {error}.") from None
        if not isinstance(data, dict):
            raise ValidationError('This must be a JSON object, such as {"copies": 2}.')
        return data


def read_attributes(data: dict[str, Any], field: str = "attributes") -> Attributes:
    deepest = settings.MAX_COLLECTION_DEPTH
    try:
        if _depth(attributes := from_json(data)) <= deepest:
            return attributes
    except CodecError as error:
        if not error.reason.startswith("collections are nested"):  # The codec's own, higher limit.
            raise Invalid(error.path or field, f"{error.reason[0].upper()}{error.reason[1:]}.") from None
    raise TooLarge(f"Collections nest at most {deepest} deep (PRINTSVC_MAX_COLLECTION_DEPTH).")


def _depth(attributes: Attributes) -> int:
    inner = [data for attribute in attributes for data in attribute.all if isinstance(data, Attributes)]
    return 1 + max(map(_depth, inner)) if inner else 0


class AttributesField(JsonObject):
    def to_internal_value(self, data: Any) -> Attributes:
        return read_attributes(super().to_internal_value(data), self.field_name or "")

    def to_representation(self, value: Attributes) -> dict[str, Any]:
        return to_typed_json(value) if self.context.get("typed") else to_json(value)


@extend_schema_field({"type": "string", "format": "byte"})
class Base64(serializers.Field):
    """Line breaks, missing padding and the URL-safe alphabet are all fine."""

    def to_internal_value(self, data: Any) -> bytes:
        try:
            text = "".join(data.split()).rstrip("=")
            return base64.b64decode(text + "=" * (-len(text) % 4), altchars=b"-_", validate=True)
        except (AttributeError, ValueError):
            raise ValidationError("This must be the document's bytes in base64.") from None


class FilePart(serializers.FileField):
    default_error_messages = {
        "invalid": "Send this as a file part with a file name (curl -F document=@FILE)."
    }

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_empty_file=True, **options)  # The domain says what is wrong with an empty one.


@contextmanager
def named_in(field: str) -> Iterator[None]:
    """What a body names, and does not exist, is that field's error. The route itself was found."""
    try:
        yield
    except NotFound as error:
        raise Invalid(field, str(error)) from None
