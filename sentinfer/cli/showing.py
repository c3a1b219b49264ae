"""Printing a result, as a table or as JSON."""

from typing import Any

from sentinfer.cli.options import print_json


def show(result: Any, as_json: bool) -> None:
    """With `as_json`, stdout gets the JSON alone, and the warnings go to stderr."""
    from sentinfer.report.terminal import print_warnings
    from sentinfer.report.view import print_result
    from sentinfer.runtime.console import plain_console

    if as_json:
        print_json(result.to_dict())
        print_warnings(plain_console(stderr=True), getattr(result, "warnings", ()))
    else:
        print_result(plain_console(), result)


def say(text: str, as_json: bool) -> None:
    from sentinfer.runtime.console import plain_console, print_line

    print_line(plain_console(stderr=as_json), text)
