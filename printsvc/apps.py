from importlib import import_module

from django.apps import AppConfig

# Not among the settings, so that their commands can be found without a data folder.
INSTALLED_APPS = [
    "printsvc",
    "printsvc.api",
    "printsvc.web",
    "printsvc.webhooks",
    "printsvc.mail",
    "ippgateway.inbound",
    "ippgateway.discovery",
    "jobs",
    "rest_framework",
    "django_filters",
    "drf_spectacular",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.humanize",
    "django.contrib.staticfiles",
]


class PrintsvcConfig(AppConfig):
    name = "printsvc"

    def ready(self) -> None:
        import_module("printsvc.celery")
        import_module("printsvc.checks")
