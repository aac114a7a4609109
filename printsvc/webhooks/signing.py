"""Secrets and signatures, as Standard Webhooks 1.0.0 specifies them."""

import base64
import hmac
import secrets

from django.utils import timezone

from printsvc.webhooks.models import Webhook

_PREFIX = "whsec_"


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def headers(webhook: Webhook, message_id: str, body: bytes) -> dict[str, str]:
    """The time is the attempt's, not the event's: receivers refuse old ones as replays."""
    now = timezone.now()
    timestamp = str(int(now.timestamp()))
    keys = [webhook.secret]
    if webhook.previous_secret_until and now < webhook.previous_secret_until:
        keys.append(webhook.previous_secret)
    signed = f"{message_id}.{timestamp}.".encode() + body
    digests = [hmac.digest(base64.b64decode(key.removeprefix(_PREFIX)), signed, "sha256") for key in keys]
    return {
        "webhook-id": message_id,
        "webhook-timestamp": timestamp,
        "webhook-signature": " ".join(f"v1,{base64.b64encode(digest).decode()}" for digest in digests),
    }
