"""Print options as a form. It has only what an Offer has, and a field left alone says nothing."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from django import forms
from django.utils.datastructures import MultiValueDict

from ippcaps import Offer
from ippcaps.explain import label
from ippcaps.keywords import FACE_UP, NO_FINISHING
from ippcodec import Attributes, Range
from ippcodec.media import media_size
from printsvc.web.finishings import FinishingsField
from printsvc.web.option_names import LABELS, PAPER_MEMBERS, chosen, enforced, line, offered, offered_default

_COMMON = ("copies", "page-ranges", "sides", "print-color-mode", "media", "number-up", "media-source")
_RANGE = re.compile(r"(\d{1,9})(?:\s*([-–])\s*(\d{1,9})?)?", re.ASCII)
_LAST_PAGE = 2**31 - 1
_MAX_NAMED = 8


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


class _DefaultedField(forms.ChoiceField):
    """The default stands once, at the top, and choosing it says nothing. It may still be posted."""

    def __init__(self, default: str, choices: list[tuple[str, str]]) -> None:
        super().__init__(choices=[("", default), *choices])
        others = [choice for choice in choices if choice[1] != default]
        self.widget = forms.Select(choices=[("", default), *others])


class OptionsForm(forms.Form):
    """Fields have IPP's names. To edit stored options, pass `initial=OptionsForm.initial_from(attributes)`.

    `blank` labels the empty choice; without it, that choice is the offer's default. `preset` has the queue's
    own defaults, and `rules` what the person's groups enforce.
    """

    def __init__(
        self,
        offer: Offer,
        data: Mapping[str, Any] | None = None,
        *,
        blank: str = "",
        preset: Attributes | None = None,
        rules: Attributes | None = None,
        **options: Any,
    ) -> None:
        initial = options.pop("initial", None) or {}
        super().__init__(data, **options)
        self.offer, self._blank = offer, blank
        self._preset, self._ruled = chosen(preset or Attributes()), chosen(rules or Attributes())
        self._given = initial if data is None else data
        self._values: dict[str, dict[str, Any]] = {}
        for name, title in LABELS.items():
            if field := self._field(name):
                field.label, field.required = title, False
                self.fields[name] = field
                self.initial[name] = field.widget.value_from_datadict(initial, {}, name)
        if "finishings" in self.fields and not blank:
            asked = [text for text in self._asked("finishings") if text in self._values["finishings"]]
            self.initial["finishings"] = asked or list(map(str, self._usual_finishings))

    @staticmethod
    def initial_from(attributes: Attributes) -> dict[str, Any]:
        values = {name: [str(value) for value in found] for name, found in chosen(attributes).items()}
        if pages := attributes.all("page-ranges"):
            values["page-ranges"] = [", ".join(map(_written, pages))]
        return {name: found if name == "finishings" else found[0] for name, found in values.items()}

    def _field(self, name: str) -> forms.Field | None:
        values, default = offered(self.offer, name), offered_default(self.offer, name)
        if not values or name in self.offer.enforced or name in self._ruled:
            return None
        if name == "copies":
            counter = forms.NumberInput({"placeholder": self._blank or default or 1, "inputmode": "numeric"})
            return forms.IntegerField(min_value=1, max_value=values[0].upper, widget=counter)
        if name == "page-ranges":
            return PagesField(max_length=1000, widget=forms.TextInput({"placeholder": self._blank or "All"}))
        self._values[name] = {str(value): value for value in values}
        choices = [(str(value), label(name, value)) for value in values]
        if name == "finishings":
            return FinishingsField(values, self._blank) if set(values) - {NO_FINISHING} else None
        one_bin = values == ["auto", FACE_UP]  # Under two names.
        if (len(choices) == 1 or one_bin) and not self._blank:
            return None
        if self._blank or default is None:
            return forms.ChoiceField(choices=[("", self._blank or "Default"), *choices])
        if name == "media" and name not in self._preset:  # Unasked, the paper follows the document.
            return forms.ChoiceField(choices=[("", "Automatic"), *choices])
        return _DefaultedField(label(name, default), choices)

    @property
    def _usual_finishings(self) -> list[int]:
        return [value for value in self.offer.attributes.all("finishings-default") if value != NO_FINISHING]

    def _asked(self, name: str) -> list[str]:
        texts = forms.SelectMultiple().value_from_datadict(self._given, MultiValueDict(), name) or []
        texts = [texts] if isinstance(texts, str) else texts
        return [text for text in texts if text and (name, text) != ("finishings", str(NO_FINISHING))]

    def dropped(self) -> list[tuple[str, str]]:
        """What was chosen for another queue, and cannot be had at this one."""
        lost = []
        for name, title in LABELS.items():
            if name in self.fields and name not in self._values:
                continue
            usual = self._ruled.get(name) or [offered_default(self.offer, name)]
            possible = self._values[name] if name in self.fields else list(map(str, usual))
            for text in self._asked(name)[:_MAX_NAMED]:
                if text not in possible:
                    lost.append((title, label(name, int(text) if re.fullmatch("[0-9]{1,9}", text) else text)))
        return lost

    def fixed(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """The options that cannot be chosen, by who says so."""
        ruled = [line(name, values) for name, values in self._ruled.items()]
        both = ("Fixed for this queue", enforced(self.offer)), ("Fixed for your group", ruled)
        return [(reason, lines) for reason, lines in both if lines]

    def common(self) -> Iterator[forms.BoundField]:
        return (self[name] for name in _COMMON if name in self.fields)

    def rare(self) -> Iterator[forms.BoundField]:
        return (bound for bound in self if bound.name not in _COMMON)

    def rare_in_use(self) -> bool:
        return any(self._asked(bound.name) for bound in self.rare())

    def attributes(self) -> Attributes:
        """What was chosen. The form must be valid."""
        options = {name: self._typed(name, value) for name, value in self.cleaned_data.items() if value}
        if "finishings" in options:
            wanted = sorted(set(options.pop("finishings")) - {NO_FINISHING})
            if self._blank or wanted != sorted(self._usual_finishings):
                options["finishings"] = wanted or [NO_FINISHING]
        if paper := {member: options.pop(member) for member in PAPER_MEMBERS if member in options}:
            if size := media_size(options.pop("media", "")):
                paper = {"media-size": {"x-dimension": size[0], "y-dimension": size[1]}} | paper
            options["media-col"] = paper
        return Attributes.of(options)

    def _typed(self, name: str, value: Any) -> Any:
        if name not in self._values:
            return value
        if name == "finishings":
            return list(map(int, value))
        return self._values[name][value]


def _written(pages: Range) -> str:
    if pages.lower == pages.upper:
        return str(pages.lower)
    return f"{pages.lower}-{pages.upper if pages.upper < _LAST_PAGE else ''}"
