"""Print options as a form. It has only what an Offer has, and a field left alone says nothing."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from django import forms

from ippcaps import Offer
from ippcaps.explain import label
from ippcaps.keywords import FACE_UP, NO_FINISHING
from ippcodec import Attributes, Range
from ippcodec.media import media_size
from printsvc.web.option_names import LABELS, PAPER_MEMBERS, chosen, offered, offered_default

_COMMON = ("copies", "page-ranges", "sides", "print-color-mode", "media", "media-source")
_RANGE = re.compile(r"(\d{1,9})(?:\s*([-–])\s*(\d{1,9})?)?", re.ASCII)
_LAST_PAGE = 2**31 - 1


class KeyedForm(forms.Form):
    """The key is made with the page, so sending the form twice makes one job."""

    key = forms.SlugField(max_length=64, widget=forms.HiddenInput)


class PagesField(forms.CharField):
    def clean(self, value: Any) -> list[Range]:
        """In order and merged, as RFC 8011 5.2.7 asks."""
        ranges: list[Range] = []
        for first, last in sorted(
            self._read(part.strip()) for part in super().clean(value).split(",") if part.strip()
        ):
            if ranges and first <= ranges[-1].upper:
                ranges[-1] = Range(ranges[-1].lower, max(last, ranges[-1].upper))
            else:
                ranges.append(Range(first, last))
        return ranges

    @staticmethod
    def _read(part: str) -> tuple[int, int]:
        if match := _RANGE.fullmatch(part):
            first = int(match[1])
            last = int(match[3] or _LAST_PAGE) if match[2] else first
            if 1 <= first <= last:
                return first, last
        raise forms.ValidationError("Write pages like 1-3, 7.")


class OptionsForm(forms.Form):
    """Fields have IPP's names. To edit stored options, pass `initial=OptionsForm.initial_from(attributes)`.

    `blank` labels the empty choice; without it, that choice names the offer's default.
    """

    def __init__(
        self, offer: Offer, data: Mapping[str, Any] | None = None, *, blank: str = "", **options: Any
    ) -> None:
        initial = options.pop("initial", None) or {}
        super().__init__(data, **options)
        self.offer, self._blank = offer, blank
        self._values: dict[str, dict[str, Any]] = {}
        for name, title in LABELS.items():
            if field := self._field(name):
                field.label, field.required = title, False
                self.fields[name] = field
                self.initial[name] = field.widget.value_from_datadict(initial, {}, name)

    @staticmethod
    def initial_from(attributes: Attributes) -> dict[str, Any]:
        values = {name: [str(value) for value in found] for name, found in chosen(attributes).items()}
        if pages := attributes.all("page-ranges"):
            values["page-ranges"] = [", ".join(f"{lower}-{upper}" for lower, upper in pages)]
        return {name: found if name == "finishings" else found[0] for name, found in values.items()}

    def _field(self, name: str) -> forms.Field | None:
        values, default = offered(self.offer, name), offered_default(self.offer, name)
        if not values or name in self.offer.enforced:
            return None
        if name == "copies":
            counter = forms.NumberInput({"placeholder": self._blank or default or 1, "inputmode": "numeric"})
            return forms.IntegerField(min_value=1, max_value=values[0].upper, widget=counter)
        if name == "page-ranges":
            return PagesField(max_length=1000, widget=forms.TextInput({"placeholder": self._blank or "All"}))
        self._values[name] = {str(value): value for value in values}
        choices = [(str(value), label(name, value)) for value in values]
        if name == "finishings":
            if default == NO_FINISHING:  # Then no tick says the same.
                choices = [choice for choice in choices if choice[0] != str(NO_FINISHING)]
            ticks = forms.CheckboxSelectMultiple()
            return forms.MultipleChoiceField(choices=choices, widget=ticks) if choices else None
        one_bin = values == ["auto", FACE_UP]  # Under two names.
        if (len(choices) == 1 or one_bin) and not self._blank:
            return None
        if self._blank or default is None:
            return forms.ChoiceField(choices=[("", self._blank or "Default"), *choices])
        return forms.ChoiceField(choices=[("Default", [("", label(name, default))]), ("Choose", choices)])

    def common(self) -> Iterator[forms.BoundField]:
        return (self[name] for name in _COMMON if name in self.fields)

    def rare(self) -> Iterator[forms.BoundField]:
        return (bound for bound in self if bound.name not in _COMMON)

    def rare_in_use(self) -> bool:
        return any(bound.value() for bound in self.rare())

    def attributes(self) -> Attributes:
        """What was chosen. The form must be valid."""
        options = {name: self._typed(name, value) for name, value in self.cleaned_data.items() if value}
        if paper := {member: options.pop(member) for member in PAPER_MEMBERS if member in options}:
            if size := media_size(options.pop("media", "")):
                paper = {"media-size": {"x-dimension": size[0], "y-dimension": size[1]}} | paper
            options["media-col"] = paper
        return Attributes.of(options)

    def _typed(self, name: str, value: Any) -> Any:
        if name not in self._values:
            return value
        return (
            [self._values[name][text] for text in value]
            if isinstance(value, list)
            else self._values[name][value]
        )
