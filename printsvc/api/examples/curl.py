"""An operation's examples as a command to paste, and as the reply that it gets."""

import json
import re
import shlex
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlencode

from printsvc.api.examples import Json, referent

_WIDTH = 76


def pretty(value: Any, depth: int = 0) -> str:
    """JSON, with whatever fits kept on one line."""
    flat = json.dumps(value, ensure_ascii=False)
    if not isinstance(value, dict | list) or len(flat) <= _WIDTH - 20 - 2 * depth:
        return flat
    if isinstance(value, dict):
        ends, lines = "{}", [f"{json.dumps(name)}: {pretty(item, depth + 1)}" for name, item in value.items()]
    else:
        ends, lines = "[]", [pretty(item, depth + 1) for item in value]
    indent = "\n" + "  " * depth
    return ends[0] + ",".join(f"{indent}  {line}" for line in lines) + indent + ends[1]


def commands(method: str, path: str, operation: Json, objects: Json) -> Iterator[str]:
    """One for each kind of body that the operation takes."""
    given: dict[str, Json] = {"path": {}, "query": {}, "header": {}}
    for parameter in operation.get("parameters", ()):
        if "example" in parameter:
            given[parameter["in"]][parameter["name"]] = parameter["example"]
    url = re.sub(r"{(\w+)}", lambda found: str(given["path"].get(found[1], found[0])), path)
    url += f"?{urlencode(given['query'], doseq=True)}".removesuffix("?")
    head = [
        f'curl {"" if method == "GET" else f"-X {method} "}"$PRINTSVC_URL{url}"',
        '-H "Authorization: Bearer $PRINTSVC_TOKEN"',
        *(f'-H "{name}: {value}"' for name, value in given["header"].items()),
    ]
    bodies = operation.get("requestBody", {}).get("content", {})
    for body in [list(_body(kind, content, objects)) for kind, content in bodies.items()] or [[]]:
        yield " \\\n  ".join(head + body)


def _body(media_type: str, content: Json, objects: Json) -> Iterator[str]:
    if media_type == "application/json":
        yield f"--json {shlex.quote(pretty(content['example'], 1))}"
        return
    fields = objects[referent(content["schema"])]["properties"]
    for name, value in content["example"].items():
        mark = "@" * (fields[name].get("items", fields[name]).get("format") == "binary")
        for item in value if isinstance(value, list) else [value]:
            yield "-F " + shlex.quote(f"{name}={mark}{item if isinstance(item, str) else json.dumps(item)}")
