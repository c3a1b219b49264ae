"""Write `api.md` and `commands.md` from the code. The tests fail while either is stale."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

import sentinfer
import simulator
from sentinfer.cli import cli
from sentinfer.options.declaring import Option, options_of, with_options_listed

NOTE = "`python docs/generate.py` writes this page from the code."
_SECTIONS = {"Args": "Arguments", "Attributes": "Attributes", "Raises": "Errors"}
_WIDTH = 100


def pages() -> dict[str, str]:
    return {"api.md": "\n\n".join(_api()) + "\n", "commands.md": "\n\n".join(_commands()) + "\n"}


def _api() -> Iterator[str]:
    yield "# Python API"
    yield f"{NOTE} Any function raises `InputError` for input that it cannot use."
    for package in (sentinfer, simulator):
        yield f"## {package.__name__}"
        for name in sorted(
            set(package.__all__) - {"__version__"}, key=lambda name: (name.casefold(), name)
        ):
            yield from _entry(f"{package.__name__}.{name}", getattr(package, name))


def _entry(name: str, value: Any) -> Iterator[str]:
    yield f"### `{name}`"
    if inspect.isfunction(value) or (inspect.isclass(value) and _fields(value)):
        yield f"```text\n{_signature(name.rpartition('.')[2], value)}\n```"
    if _takes_options(value):
        yield from _job_docstring(value)
    elif inspect.isfunction(value) or inspect.isclass(value) or inspect.ismodule(value):
        yield from _docstring(value.__doc__ or "")
    if inspect.isclass(value) and (members := list(_members(value))):
        yield "\n".join(members)
    for inner, item in vars(value).items() if inspect.ismodule(value) else ():
        if inner[0] != "_" and getattr(item, "__module__", "").startswith(value.__name__):
            yield from _entry(f"{name}.{inner}", item)


def _takes_options(value: Any) -> bool:
    return inspect.isfunction(value) and "__signature__" in vars(value)


def _job_docstring(job: Any) -> Iterator[str]:
    """Options are explained once, under `read_prices` or `fit`, and not again for other jobs."""
    own, sources = options_of(job), []
    for source in (sentinfer.read_prices, sentinfer.fit):
        if job is source:
            break
        texts = {name: option.text for name, option in options_of(source).items()}
        if shared := [name for name, option in own.items() if texts.get(name) == option.text]:
            own = {name: option for name, option in own.items() if name not in shared}
            sources.append(f"`{source.__name__}`")
    yield from _docstring(with_options_listed(inspect.unwrap(job).__doc__, own))
    if sources:
        yield f"The other arguments are those of {' and '.join(sources)}."


def _node(value: Any) -> Any:
    """Signatures come from the source, which reads the same under every Python."""
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def _fields(kind: type) -> list[str]:
    if issubclass(kind, tuple):
        return [str(each) for each in inspect.signature(kind).parameters.values()]
    if not dataclasses.is_dataclass(kind):
        return []
    declared = [ast.unparse(x) for x in _node(kind).body if isinstance(x, ast.AnnAssign)]
    return [text for text in declared if "ClassVar" not in text and text[0] != "_"]


def _signature(name: str, value: Any) -> str:
    if inspect.isclass(value):
        parts, result = _fields(value), ""
    else:
        node = _node(value)
        parts = re.split(r", (?=\*|\w+:)", re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args)))
        if _takes_options(value):
            parts.pop()  # Its `**` stands for the options.
            parts += [] if "*" in parts else ["*"]
            parts += map(_keyword, options_of(value).values())
        result = " -> " + ast.unparse(node.returns).replace("'", "")
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])


def _keyword(option: Option) -> str:
    kind = option.type if isinstance(option.type, str) else inspect.formatannotation(option.type)
    return f"{option.name}: {kind}={option.default!r}"


def _members(kind: type) -> Iterator[str]:
    """The documented methods and properties, with those that it inherits from our own classes."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith(("sentinfer", "simulator"))]
    for name in sorted({name for base in ours for name in vars(base) if name[0] != "_"}):
        member = inspect.getattr_static(kind, name)
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and function.__doc__:
            title = re.sub(r",? *\n *(?=\))|(?<=\()\n *", "", _signature(name, function))
        elif isinstance(member, property) and member.__doc__:
            title = name
        else:
            continue
        text = "\n\n".join(_docstring(function.__doc__ or ""))
        yield f"- `{' '.join(title.split())}`: {textwrap.indent(text, '  ').lstrip()}"


def _docstring(text: str) -> Iterator[str]:
    for paragraph in inspect.cleandoc(text).split("\n\n"):
        title, _, body = paragraph.partition(":\n")
        if title in _SECTIONS:
            items = re.split(r"\n    (?=\S)", "\n" + body)[1:]
            rows = [" ".join(item.split()).split(": ", 1) for item in items]
            yield _table([_SECTIONS[title], ""], [[f"`{name}`", said] for name, said in rows])
        elif title == "Returns":
            yield f"Result: {' '.join(body.split())}"
        elif paragraph:
            yield paragraph


def _table(headers: list[str], rows: list[list[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join("| " + " | ".join(x.replace("|", r"\|") for x in row) + " |" for row in lines)


def _commands() -> Iterator[str]:
    yield "# Commands"
    yield f"{NOTE} `python -m sentinfer` does the same as `sentinfer`."
    for name, command in sorted(cli.commands.items()):
        arguments = [
            each.metavar or ("{}" if each.required else "[{}]").format(str(each.name).upper())
            for each in command.params
            if isinstance(each, click.Argument)
        ]
        yield f"## {name}"
        yield f"`{' '.join(['sentinfer', name, *arguments])} [OPTIONS]`"
        yield inspect.cleandoc(command.help or "")
        options = [each for each in command.params if isinstance(each, click.Option)]
        yield _table(
            ["Option", "Meaning"], [[_flag(x), " ".join((x.help or "").split())] for x in options]
        )


def _flag(option: click.Option) -> str:
    value = (
        option.metavar or "|".join(getattr(option.type, "choices", ())) or option.type.name.upper()
    )
    return f"`{', '.join(option.opts)}{'' if option.is_flag else ' ' + value}`"


if __name__ == "__main__":
    for file, content in pages().items():
        (Path(__file__).parent / file).write_text(content, encoding="utf-8")
