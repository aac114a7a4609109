"""An IPP client for real printers and their habits. It knows no Django."""

from ippgateway.outbound.client.address import candidates, probe
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import (
    BadReply,
    CertificateChanged,
    ConnectionLost,
    CredentialsRefused,
    EncodingRefused,
    PrinterError,
    Refused,
    TlsFailed,
    Unreachable,
)
from ippgateway.outbound.client.printer import PrinterClient
from ippgateway.outbound.client.proxy import check_proxy
from ippgateway.outbound.client.uploads import Document

__all__ = [
    "BadReply",
    "CertificateChanged",
    "ConnectionLost",
    "CredentialsRefused",
    "Document",
    "EncodingRefused",
    "Endpoint",
    "PrinterClient",
    "PrinterError",
    "Refused",
    "TlsFailed",
    "Unreachable",
    "candidates",
    "check_proxy",
    "probe",
]
