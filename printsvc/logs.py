"""Log lines: one line for each record, whatever a user's text holds, and no secret in any."""

import logging
import re
from typing import Any

_SECRETS = (
    (re.compile(r"psvc_[\w-]{8,}"), "psvc_***"),
    (re.compile(r"(?i)(/ipp/key/)[^/\s'\"]+"), r"\1***"),  # Print URLs.
    (re.compile(r"(/set-password/|/sign-in/oidc/callback/\?)[^\s'\"]+"), r"\1***"),
    (re.compile(r"(://[^/\s:@]*:)[^/\s]+@"), r"\1***@"),
)


class Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        if not record.message.isprintable():
            record.message = "".join(c if c.isprintable() else repr(c)[1:-1] for c in record.message)
        return super().formatMessage(record)

    def formatException(self, info: Any) -> str:
        """Indented, so that no text within an error can pass for a line of its own."""
        return "\n".join(f"    {line}" for line in super().formatException(info).splitlines())

    def format(self, record: logging.LogRecord) -> str:
        text = super().format(record)
        for pattern, replacement in _SECRETS:
            text = pattern.sub(replacement, text)
        return text


def configuration(level: str) -> dict[str, Any]:
    chatty = ("celery", "kombu", "httpx", "httpcore", "zeroconf", "asyncio", "psycopg", "PIL")
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"line": {"()": Formatter, "fmt": "%(asctime)s %(levelname)s %(name)s %(message)s"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "line"}},
        "root": {"handlers": ["stderr"], "level": level},
        "loggers": {
            "django": {"handlers": [], "level": "WARNING"},
            "django.request": {"level": "ERROR"},
            **{name: {"level": "WARNING"} for name in chatty},
        },
    }
