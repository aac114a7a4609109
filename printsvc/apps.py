from importlib import import_module

from django.apps import AppConfig


class PrintsvcConfig(AppConfig):
    name = "printsvc"

    def ready(self) -> None:
        import_module("printsvc.celery")
        import_module("printsvc.checks")
