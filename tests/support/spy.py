"""Running a test's code inside a render child, as a document that had taken the child over would."""

import json

from printrender import DocumentError


class Spy(str):
    """A document's format. When the child looks at it, it evaluates `attempts` and reports by a refusal."""

    attempts = ()

    def partition(self, separator):
        raise DocumentError("document-unprintable-error", json.dumps(list(map(_outcome, self.attempts))))


def _outcome(attempt):
    names = {name: __import__(name) for name in ("fcntl", "os", "resource", "socket", "sys", "tempfile")}
    try:
        return str(eval(attempt, names))[:40]
    except OSError:
        return "refused"


def outcomes(call, *attempts):
    """`call` is given the format. Each outcome is the attempt's value as text, or "refused"."""
    format = Spy("application/pdf")
    format.attempts = attempts
    try:
        call(format)
    except DocumentError as report:
        return json.loads(str(report))
    raise AssertionError("The child did not look at the format.")
