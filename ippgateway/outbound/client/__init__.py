"""An IPP client for real printers and their habits. It knows no Django."""

from ippgateway.outbound.client.address import candidates, probe
from ippgateway.outbound.client.endpoint import Endpoint
from ippgateway.outbound.client.errors import (
    BadReply,
    CertificateChanged,
    ChunksRefused,
    ConnectionLost,
    CredentialsRefused,
    PrinterError,
    Refused,
    TlsFailed,
    Unreachable,
)
from ippgateway.outbound.client.printer import PrinterClient, can_create_job
from ippgateway.outbound.client.proxy import check_proxy
from ippgateway.outbound.client.uploads import Document

__all__ = [
    "BadReply",
    "CertificateChanged",
    "ChunksRefused",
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
    "check_proxy",
    "probe",
]
