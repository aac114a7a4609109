"""The `printsvc` command, which is also `python manage.py`.

Loading the settings takes long and makes a data folder, so only the commands that need them do it.
"""

import ast
import difflib
import gc
import os
import sys
import tempfile
import textwrap
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

from printsvc.client import COMMANDS

_HELP = """\
usage: printsvc COMMAND [ARGUMENTS]

From any machine, with PRINTSVC_URL and PRINTSVC_TOKEN:
{client}

On the server:
{server}

`printsvc COMMAND --help` tells more, and `printsvc --version` gives the version.
Django's commands work too: `printsvc help --commands` lists them."""


def main() -> None:
    match arguments := sys.argv[1:]:
        case [] | ["--help" | "-h" | "help"]:
            print(_HELP.format(client=_listed(COMMANDS), server=_listed(_server_commands())))
        case ["--version" | "version", *_]:
            print(import_module("importlib.metadata").version("printsvc"))
        case ["help", name] if name in COMMANDS:
            import_module("printsvc.client.running").run(name, ["--help"])
        case [name, *rest] if name in COMMANDS:
            sys.exit(import_module("printsvc.client.running").run(name, rest))
        case ["ipp_dump", *_]:
            command = import_module("printsvc.management.commands.ipp_dump").Command()
            command.run_from_argv(["printsvc", *arguments])
        case [name, *_] if name != "help" and not name.startswith("-") and name not in _all_commands():
            similar = difflib.get_close_matches(name, _all_commands(), 1)
            hint = f"Did you mean {similar[0]}?" if similar else "`printsvc --help` lists them."
            sys.exit(f"printsvc: there is no command {name!r}. {hint}")
        case [name, *rest] if name == "help" or name.startswith("-") or {"--help", "-h"} & set(rest):
            with tempfile.TemporaryDirectory() as folder:  # A command's options come with its imports.
                os.environ.update(PRINTSVC_DATA_DIR=folder, PRINTSVC_SPOOL_DIR=folder)
                _manage(arguments)
        case _:
            _manage(arguments)


def _manage(arguments: list[str]) -> None:
    gc.disable()  # What is loaded stays for good, and searching it for cycles would only slow the start.
    import django
    from django.core.management import execute_from_command_line

    from printsvc.config import ConfigError

    os.environ["DJANGO_SETTINGS_MODULE"] = "printsvc.settings"
    try:
        import_module("printsvc.settings")
    except ConfigError as error:
        sys.exit(f"printsvc: {error}")
    django.setup()
    gc.freeze()
    gc.enable()
    execute_from_command_line(["printsvc", *arguments])


def _all_commands() -> list[str]:
    from django.core.management import find_commands

    from printsvc.apps import INSTALLED_APPS

    specs = filter(None, map(find_spec, ["django.core", *INSTALLED_APPS]))
    folders = (folder for spec in specs for folder in spec.submodule_search_locations or ())
    return [*COMMANDS, *(name for folder in folders for name in find_commands(f"{folder}/management"))]


def _server_commands() -> dict[str, str]:
    """The first sentence of each `help`. It is read from the source, as importing needs the settings."""
    found = {}
    for path in sorted((Path(__file__).parent / "management/commands").glob("[!_]*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            match node:
                case ast.Assign([ast.Name("help")], ast.Constant(str(text))):
                    found[path.stem] = text.partition(". ")[0].removesuffix(".") + "."
    return found


def _listed(commands: dict[str, str]) -> str:
    return "\n".join(
        textwrap.fill(line, 80, initial_indent=f"  {name:13} ", subsequent_indent=" " * 16)
        for name, line in commands.items()
    )
