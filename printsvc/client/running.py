"""From a command line to an exit code."""

import os
import sys
from argparse import ArgumentParser, RawDescriptionHelpFormatter

from printsvc.client import COMMANDS
from printsvc.client.api import RETRY_SECONDS, Api
from printsvc.client.command import Command, seconds
from printsvc.client.connection import DEFAULT_URL, Server
from printsvc.client.errors import Exit, Failure
from printsvc.client.jobs import Cancel, Jobs
from printsvc.client.printing import Print
from printsvc.client.queues import Queues
from printsvc.client.terminal import Terminal

_CLASSES: dict[str, type[Command]] = {"print": Print, "jobs": Jobs, "queues": Queues, "cancel": Cancel}
_EPILOG = f"""\
environment:
  PRINTSVC_URL      the server (default: {DEFAULT_URL})
  PRINTSVC_TOKEN    from your account page, or `printsvc create_token USER`
  PRINTSVC_CA_FILE  a certificate to trust, such as the server's tls/server.crt

exit codes:
  0  done: the job is accepted or, with --wait, printed
  1  refused, failed or canceled
  2  a mistake in the command or its environment
  3  unknown: the job may have printed, or may yet
  4  the job had not ended at --timeout"""


def _parser(name: str) -> ArgumentParser:
    parser = ArgumentParser(
        f"printsvc {name}",
        description=COMMANDS[name],
        epilog=_EPILOG,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,  # Or a new flag could break a script.
    )
    _CLASSES[name].add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="write the API's JSON")
    parser.add_argument(
        "--retry-for",
        type=seconds,
        metavar="SECONDS",
        help=f"how long to try again after a passing fault (default: {RETRY_SECONDS})",
    )
    return parser


def run(name: str, arguments: list[str]) -> Exit:
    parser, terminal = _parser(name), Terminal()
    # Before Python 3.12, intermixed parsing takes what follows "--" for flags.
    given = (parser.parse_args if "--" in arguments else parser.parse_intermixed_args)(arguments)
    try:
        return _CLASSES[name](Api(Server(), terminal, given.retry_for), terminal, given).run()
    except Failure as error:
        failure = error
    except KeyboardInterrupt:
        failure = Failure("Interrupted.", code=Exit.INTERRUPTED)
    except OSError as error:
        # Only writing can raise this. The server has done its part by then, so this is no FAILED.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):  # As in `printsvc jobs | head -1`.
            return Exit.PIPE_CLOSED
        failure = Failure(f"Cannot write the result: {error.strerror}.", code=Exit.UNKNOWN)
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        failure = Failure(f"The answer is not what printsvc would give ({error!r}).", code=Exit.UNKNOWN)
    terminal.complain(*failure.lines)
    if given.json:
        terminal.json(failure.as_json())
    return failure.code
