"""An IPP client for real printers and their habits. It knows no Django."""

from .address import candidates, probe
from .endpoint import Document, Endpoint
from .errors import (
    BadReply,
    CertificateChanged,
    ConnectionLost,
    CredentialsRefused,
    PrinterError,
    Refused,
    TlsFailed,
    Unreachable,
)
from .printer import PrinterClient, can_create_job

__all__ = [
    "BadReply",
    "CertificateChanged",
    "ConnectionLost",
    "CredentialsRefused",
    "Document",
    "Endpoint",
    "PrinterClient",
    "PrinterError",
    "Refused",
    "TlsFailed",
    "Unreachable",
    "can_create_job",
    "candidates",
    "probe",
]
