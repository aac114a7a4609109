"""Telling one device from another: by UUID, else by serial number, else by model."""

import hashlib
import re
from typing import NamedTuple

from ippcaps import repair
from ippcaps.records import fields
from ippcodec import Attributes

NAMES = ("printer-uuid", "printer-serial-number", "printer-device-id", "printer-make-and-model")
# What firmware gives when nobody has set a value.
_PLACEHOLDER = re.compile(r"[0\W]*|[f\W]*|[x\W]*|unknown|none|n/?a|0?1234567890?", re.IGNORECASE)


class Identity(NamedTuple):
    """Any part may be empty."""

    uuid: str = ""
    serial_number: str = ""
    make_and_model: str = ""

    @classmethod
    def of(cls, device: Attributes) -> "Identity":
        device_id = fields(device.first("printer-device-id"))
        serials = [repair.text(device, "printer-serial-number")]
        serials += (device_id.get(key, "") for key in ("sn", "sern", "serialnumber"))
        return cls(
            _real(repair.text(device, "printer-uuid").lower().removeprefix("urn:uuid:"))[:64],
            next(filter(_real, serials), "")[:127],
            repair.text(device, "printer-make-and-model", 127),
        )

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256("\n".join(self).encode()).hexdigest()[:16]

    def is_surely(self, other: "Identity") -> bool:
        """Some firmware gives every unit one UUID, and some a new one after a reset. So serial numbers
        count for more, and the model must agree too."""
        if self._model != other._model:
            return False
        if self.serial_number and other.serial_number:
            return self.serial_number == other.serial_number
        return bool(self.uuid) and self.uuid == other.uuid

    def may_be(self, seen: "Identity") -> bool:
        """Whether the device that we know can be the one that answers. New firmware may reword the model
        and tell more, but does not forget its UUID."""
        if self.is_surely(seen):
            return True
        if self.serial_number and seen.serial_number and self.serial_number != seen.serial_number:
            return False
        if self.uuid:
            return self.uuid == seen.uuid
        if self.serial_number:
            return self.serial_number == seen.serial_number
        return not self._model or not seen._model or self._model == seen._model

    @property
    def _model(self) -> list[str]:
        return re.findall(r"[^\W_]+", self.make_and_model.lower().replace("hewlett-packard", "hp"))


def _real(text: str) -> str:
    return "" if _PLACEHOLDER.fullmatch(text) else text
