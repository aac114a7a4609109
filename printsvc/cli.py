"""The `printsvc` command, which is also `python manage.py`."""

import os
import sys
from importlib import import_module, metadata

from django.core.management import execute_from_command_line

from printsvc.config import ConfigError


def main() -> None:
    argv = ["printsvc", *sys.argv[1:]]
    if argv[1:] in (["--version"], ["version"]):
        print(metadata.version("printsvc"))
        return
    if argv[1:2] == ["ipp_dump"]:
        # Reading a file should not make a data folder, as loading the settings does.
        import_module("printsvc.management.commands.ipp_dump").Command().run_from_argv(argv)
        return
    os.environ["DJANGO_SETTINGS_MODULE"] = "printsvc.settings"
    try:
        import_module("printsvc.settings")
    except ConfigError as error:
        sys.exit(f"printsvc: {error}")
    execute_from_command_line(argv)
