"""What the commands share."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from printsvc.client.api import Api
from printsvc.client.errors import Exit
from printsvc.client.terminal import Terminal


class Command:
    def __init__(self, api: Api, terminal: Terminal, given: Namespace) -> None:
        self.api, self.terminal, self.given = api, terminal, given

    @staticmethod
    def add_arguments(parser: ArgumentParser) -> None:
        raise NotImplementedError

    def run(self) -> Exit:
        raise NotImplementedError


def number(text: str) -> int:
    if not (text.isdecimal() and 0 < len(text) <= 18 and int(text)):
        raise ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def seconds(text: str) -> float:
    if not text.replace(".", "", 1).isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a number of seconds")
    return float(text)
