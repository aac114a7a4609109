"""Calls that Python does not offer."""

import ctypes
import os
from typing import Any

libc = ctypes.CDLL(None, use_errno=True)


def checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result


def _words(arguments: tuple[Any, ...]) -> list[Any]:
    return [ctypes.c_long(each) if isinstance(each, int) else each for each in arguments]


def syscall(number: int, *arguments: Any) -> int:
    return checked(libc.syscall(*_words((number, *arguments))))


def prctl(option: int, *arguments: Any) -> int:
    return checked(libc.prctl(option, *_words((*arguments, 0, 0, 0, 0)[:4])))
