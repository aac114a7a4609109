"""Django's settings, derived from the `PRINTSVC_` variables that `printsvc.config` declares."""

import os
from pathlib import Path

import tzlocal

from printsvc import config, databases, datadir, logs
from printsvc.api.settings import REST_FRAMEWORK, SPECTACULAR_SETTINGS  # noqa: F401
from printsvc.apps import INSTALLED_APPS  # noqa: F401

_env = config.read(os.environ)
globals().update(_env)

DATA_DIR = datadir.make(_env["DATA_DIR"] or datadir.default(), "PRINTSVC_DATA_DIR")
SPOOL_DIR = datadir.make(_env["SPOOL_DIR"] or DATA_DIR / "spool", "PRINTSVC_SPOOL_DIR")
SECRET_KEY = _env["SECRET_KEY"] or datadir.secret_key(DATA_DIR)


DATABASES = {"default": databases.database(_env["DATABASE_URL"], DATA_DIR)}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# The listener checks the Host header (printsvc.server.hosts). Django's list cannot say "any IP literal".
ALLOWED_HOSTS = ["*"]
EXTRA_HOSTS = _env["ALLOWED_HOSTS"]

ROOT_URLCONF = "printsvc.urls"
# IPP requests skip these: they carry no cookies.
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "printsvc.web.middleware.security_headers",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
]

_package = Path(__file__).resolve().parent
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        # The wheel carries the checkout's `templates` folder inside this package, where APP_DIRS finds it.
        "DIRS": [] if (_package / "templates").is_dir() else [datadir.CHECKOUT / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ]
        },
    }
]

STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # No collectstatic step.

LOGIN_URL = "/sign-in/"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
SESSION_COOKIE_NAME = "printsvc_session"
CSRF_COOKIE_NAME = "printsvc_csrf"
CSRF_TRUSTED_ORIGINS = [_env["PUBLIC_URL"]] if _env["PUBLIC_URL"] else []
SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = _env["REQUIRE_HTTPS"]
SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = _env["REQUIRE_HTTPS"]
SECURE_HSTS_SECONDS = 365 * 86400 if _env["REQUIRE_HTTPS"] else 0
SECURE_REDIRECT_EXEMPT = [r"^healthz$"]

FILE_UPLOAD_TEMP_DIR = datadir.make(SPOOL_DIR / "incoming", "PRINTSVC_SPOOL_DIR")
DATA_UPLOAD_MAX_MEMORY_SIZE = _env["MAX_ATTRIBUTES_SIZE"]
DATA_UPLOAD_MAX_NUMBER_FILES = _env["MAX_DOCUMENTS"] + 1  # The attributes may come as a file too.

USE_TZ = True
USE_I18N = False
TIME_ZONE = _env["TIME_ZONE"] or tzlocal.get_localzone_name() or "UTC"

LOGGING = logs.configuration(_env["LOG_LEVEL"])
