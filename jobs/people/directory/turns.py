"""A directory that hangs must not take every thread with it, or nobody could print."""

from functools import partial

from jobs import slow_work

Turns = partial(slow_work.Turns, 4, 2.0)  # So many at once, and the others wait for so many seconds.
