"""The server and the library name an option as their own callers write it. The command names its flag."""

import re
import shlex
from collections.abc import Collection

_QUOTED = r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""  # a caller's own text, which stays as it is
_MENTION = re.compile(
    rf"{_QUOTED}|\b(?P<within>query|options)\.(?P<field>\w+)(?:\.(?=\w))?|`(?P<named>\w+)`"
    r"|\b(?P<set>[a-z_]+)=(?P<value>(?:'(?:[^']|'')*'|\w+)![\w:]+|[\w-]+)"
    r"|\b(?P<bare>[a-z]+_[a-z]+|(?<=at least )tolerance|^fixed(?=, ))\b"
)
_PHRASES = {
    "; send it to POST /v1/jobs": "; give --format json",
    "; with curl, use --data-binary and not -d": "",
    "; with curl, send it by --data-binary @FILE, since -d strips them": "",
    "body: is empty; with curl, send a file by --data-binary @FILE": "the file is empty",
    "body: is ": "the file is ",
    "body: the zip": "the zip",
}


def with_flags(message: str, options: Collection[str], given: Collection[str]) -> str:
    """`options` are those that have a flag. One that was not `given` may have come from a JSON file's `options`."""

    def reworded(found: re.Match[str]) -> str:
        name = found["field"] or found["named"] or found["set"] or found["bare"]
        if name not in options or (found["within"] == "options" and name not in given):
            return found[0]
        if name == "parameters":
            return "--parameter " if found[0].endswith(".") else "--parameter"
        flag = f"--{name.replace('_', '-')}"
        return flag if found["value"] in (None, "true") else f"{flag} {shlex.quote(found['value'])}"

    message = re.sub(r"^options\.hold\.(row|column)s\[\d+\]", r"--hold-\1", message).replace("`hold`", "--hold-row")
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _MENTION.sub(reworded, message)
