"""Finishings as one list for each kind, since a set is stapled in one place and punched in one way."""

from collections.abc import Iterable
from typing import Any

from django import forms
from django.utils.html import format_html_join
from django.utils.safestring import SafeString

from ippcaps.explain import label
from ippcaps.keywords import NO_FINISHING
from ippcodec import registry

_NONE = str(NO_FINISHING)
_STITCHES = {"edge": "staple", "saddle": "staple"}


def _kind(value: int) -> str:
    word = (registry.enum_name("finishings", value) or "other").partition("-")[0]
    return _STITCHES.get(word, word).capitalize()


class FinishingsWidget(forms.SelectMultiple):
    def __init__(self, kinds: dict[str, list[tuple[str, str]]]) -> None:
        super().__init__()
        self.kinds = kinds

    def value_from_datadict(self, data: Any, files: Any, name: str) -> list[str]:
        return list(dict.fromkeys(filter(None, super().value_from_datadict(data, files, name) or ())))

    def render(self, name: str, value: Any, attrs: Any = None, renderer: Any = None) -> SafeString:
        chosen, lists = list(map(str, value or ())), []
        for kind, choices in self.kinds.items():
            own = next((text for text, _ in choices if text in chosen and text != _NONE), None)
            list_id = f"{attrs['id']}-{kind.lower()}"
            select = forms.Select(attrs | {"id": list_id}, choices)
            lists.append((list_id, kind, select.render(name, own or _NONE * bool(chosen), renderer=renderer)))
        return format_html_join("", '<div class="field"><label for="{}">{}</label>{}</div>', lists)


class FinishingsField(forms.MultipleChoiceField):
    def __init__(self, values: Iterable[int], blank: str) -> None:
        kinds: dict[str, list[tuple[str, str]]] = {}
        for value in values:
            if value != NO_FINISHING:
                first = [*[("", blank)] * bool(blank), (_NONE, "None")]
                kinds.setdefault(_kind(value), first).append((str(value), label("finishings", value)))
        every = [choice for choices in kinds.values() for choice in choices]
        super().__init__(choices=every, widget=FinishingsWidget(kinds))

    def validate(self, value: list[str]) -> None:
        super().validate(value)
        kinds = [_kind(int(text)) for text in value if text != _NONE]
        if twice := next((kind for kind in kinds if kinds.count(kind) > 1), None):
            raise forms.ValidationError(f"Choose only one way to {twice.lower()}.")
