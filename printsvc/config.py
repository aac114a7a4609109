"""Every setting, declared once. `PRINTSVC_X` in the environment is `settings.X` in the code."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from printsvc import config_values as kind

PREFIX = "PRINTSVC_"
PRIVATE_NETWORKS = (
    "127.0.0.0/8, 10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16, 169.254.0.0/16, ::1, fc00::/7, fe80::/10"
)


class ConfigError(Exception):
    """A setting's value cannot be used. The message names the variable."""


class Setting(NamedTuple):
    name: str
    parse: Callable[[str], Any]
    default: str | None = None


SETTINGS = (
    # Where things live
    Setting("DATA_DIR", kind.path),
    Setting("SPOOL_DIR", kind.path),
    Setting("DATABASE_URL", kind.database_url),
    Setting("BROKER_URL", kind.broker_url),
    Setting("SECRET_KEY", kind.secret),
    Setting("ADMIN_PASSWORD", str),
    Setting("TIME_ZONE", kind.time_zone),
    Setting("LOG_LEVEL", kind.log_level, "info"),
    Setting("FONT_DIRS", kind.list_of(kind.path), ""),
    Setting("TEXT_CHARSETS", kind.list_of(kind.charset), ""),
    Setting("OFFICE_DOCUMENTS", kind.switch, "on"),
    # The network
    Setting("ALLOWED_HOSTS", kind.list_of(kind.host_name), ""),
    Setting("PUBLIC_URL", kind.origin),
    Setting("TRUSTED_PROXIES", kind.list_of(kind.network), ""),
    Setting("OPEN_NETWORKS", kind.list_of(kind.network), PRIVATE_NETWORKS),
    Setting("REQUIRE_HTTPS", kind.switch, "off"),
    Setting("TLS_CERT", kind.existing_file),
    Setting("TLS_KEY", kind.existing_file),
    Setting("DISCOVERY", kind.switch, "on"),
    Setting("FETCH_PREFIXES", kind.list_of(kind.fetch_prefix), ""),
    # Limits
    Setting("MAX_DOCUMENT_SIZE", kind.size, "2GiB"),
    Setting("MAX_JSON_SIZE", kind.size, "16MiB"),
    Setting("MAX_ATTRIBUTES_SIZE", kind.size, "1MiB"),
    Setting("MAX_COLLECTION_DEPTH", kind.count, "16"),
    Setting("MAX_REPLY_SIZE", kind.size, "16MiB"),
    Setting("MAX_PAGES", kind.count, "10000"),
    Setting("MAX_DOCUMENTS", kind.count, "100"),
    Setting("MAX_CONNECTIONS", kind.count, "4000"),
    Setting("MAX_SIGN_IN_FAILURES", kind.count, "10"),
    Setting("MAX_ATTEMPTS", kind.count, "5"),
    Setting("MIN_FREE_DISK", kind.size, "256MiB"),
    Setting("REQUEST_TIMEOUT", kind.seconds, "60s"),
    Setting("DOCUMENT_TIMEOUT", kind.seconds, "15m"),
    Setting("RENDER_TIMEOUT", kind.seconds, "2m"),
    Setting("RENDER_MEMORY", kind.size, "2GiB"),
    # How long things are kept
    Setting("KEEP_DOCUMENTS", kind.seconds_or_zero, "24h"),
    Setting("KEEP_HISTORY", kind.seconds, "365d"),
    Setting("KEEP_AUDIT", kind.seconds, "730d"),
    Setting("RELEASE_TIMEOUT", kind.seconds, "24h"),
    Setting("OPEN_JOB_TIMEOUT", kind.seconds, "5m"),
    # Printers and workers
    Setting("PRINTER_TIMEOUT", kind.seconds, "15s"),
    Setting("UPLOAD_TIMEOUT", kind.seconds, "10m"),
    Setting("OUTCOME_TIMEOUT", kind.seconds, "15m"),
    Setting("PRINTER_REFRESH", kind.seconds, "30s"),
    Setting("WEBHOOK_TIMEOUT", kind.seconds, "10s"),
    Setting("LEASE", kind.seconds, "15s"),
    Setting("HTTP_THREADS", kind.count, "16"),
    Setting("WORKER_THREADS", kind.count, "128"),
    Setting("RENDER_PROCESSES", kind.count, "8"),
    Setting("CONVERT_AHEAD", kind.size, "1GiB"),
    # People and e-mail
    Setting("LDAP_URL", kind.ldap_url),
    Setting("LDAP_BIND_DN", str),
    Setting("LDAP_BIND_PASSWORD", str),
    Setting("LDAP_BASE_DN", str),
    Setting("LDAP_USER_FILTER", str),
    Setting("LDAP_CA_FILE", kind.existing_file),
    Setting("LDAP_SYNC", kind.seconds, "15m"),
    Setting("OIDC_ISSUER", kind.issuer),
    Setting("OIDC_CLIENT_ID", str),
    Setting("OIDC_CLIENT_SECRET", str),
    Setting("OIDC_GROUPS_CLAIM", str, "groups"),
    Setting("OIDC_LDAP_ID_CLAIM", str),
    Setting("ADMIN_GROUPS", kind.list_of(str), ""),
    Setting("OPERATOR_GROUPS", kind.list_of(str), ""),
    Setting("DIRECTORY_TIMEOUT", kind.seconds, "10s"),
    Setting("EMAIL_URL", kind.email_url),
    Setting("EMAIL_FROM", kind.email_address),
    Setting("EMAIL_TIMEOUT", kind.seconds, "10s"),
    Setting("EMAIL_STOPPED_AFTER", kind.seconds, "10m"),
)
_PAIRS = (
    ("TLS_CERT", "TLS_KEY"),
    ("LDAP_URL", "LDAP_BASE_DN"),
    ("LDAP_BIND_DN", "LDAP_BIND_PASSWORD"),
    ("OIDC_ISSUER", "OIDC_CLIENT_ID"),
)


def read(environ: Mapping[str, str]) -> dict[str, Any]:
    """Parse every setting. An empty variable counts as unset."""
    values: dict[str, Any] = {}
    for name, parse, default in SETTINGS:
        text = environ.get(PREFIX + name, "").strip() or default
        try:
            values[name] = None if text is None else parse(text)
        except ValueError as error:
            raise ConfigError(f"{PREFIX}{name}: {error}") from None
    for one, other in _PAIRS:
        if bool(values[one]) != bool(values[other]):
            raise ConfigError(f"{PREFIX}{one} and {PREFIX}{other} go together: set both or neither")
    return values
