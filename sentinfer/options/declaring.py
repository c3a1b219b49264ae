"""What the declaration of an option holds, and how functions and dataclasses are made from it."""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar, cast, get_args

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """Declares a key of a `TypedDict`, as in `draws: Annotated[int, Option("Draws.", 4000)]`.

    Attributes:
        text: What it means, for `help()`, the manual and `--help`.
        default_in: Other defaults, by the name of the job.
        example: A value to show after the text.
        saved: Whether `settings` keeps it, and the report's command repeats it. Its type must then
            be one of JSON's. A new option is saved "if changed" from its default, so that jobs
            which were begun without it still resume.
        flag: By default `--its-name`, or `--no-its-name` for a switch that is on. None is no flag.
        flag_text: For `--help`, where `text` speaks of Python or of the switch being on.
        metavar, choices: What `--help` shows after the flag.
        form: How the flag is read. Those of several values may be repeated.
        name, type: The key's, which `declared` fills in.
    """

    text: str
    default: Any = None
    default_in: Mapping[str, Any] = field(default_factory=dict)
    example: str | None = None
    saved: Literal["never", "if changed", "always"] = "never"
    flag: str | None = ""
    flag_text: str | None = None
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    form: Literal["value", "model", "drivers", "texts", "texts by name", "numbers by name"] = (
        "value"
    )
    name: str = ""
    type: Any = None

    @property
    def meaning(self) -> str:
        return f"{self.text} For example: {self.example}." if self.example else self.text


def declared(keywords: Any, job: str = "") -> dict[str, Option]:
    """The options of this `TypedDict` by name, complete, and with the defaults of this job."""
    found = {}
    for name, annotation in keywords.__annotations__.items():
        kind, option = get_args(annotation)
        start = "--no-" if option.default is True else "--"
        found[name] = replace(
            option,
            name=name,
            type=getattr(kind, "__forward_arg__", kind),
            default=option.default_in.get(job, option.default),
            flag=start + name.replace("_", "-") if option.flag == "" else option.flag,
        )
    return found


def options_of(job: Callable[..., Any]) -> dict[str, Option]:
    """The options that this function takes as `**name: Unpack[...]`."""
    *_, rest = inspect.signature(inspect.unwrap(job)).parameters.values()
    return declared(get_args(rest.annotation)[0], job.__name__)


def takes_options(job: F) -> F:
    """List a function's options in its signature and its docstring, and refuse any other keyword.

    An option that is not given reaches it with its default, or is left out where that is None.
    """
    options, written = options_of(job), inspect.signature(job)
    defaults = {name: each.default for name, each in options.items() if each.default is not None}
    *own, _ = written.parameters.values()
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=x.default, annotation=x.type
        )
        for name, x in options.items()
    ]
    whole = written.replace(parameters=[*own, *keywords])

    @functools.wraps(job)
    def checked(*arguments: Any, **given: Any) -> Any:
        if unknown := [name for name in given if name not in whole.parameters]:
            raise TypeError(f"{job.__name__}() got an unexpected keyword argument {unknown[0]!r}")
        return job(*arguments, **defaults | given)

    vars(checked)["__signature__"] = whole
    checked.__doc__ = with_options_listed(job.__doc__ or "", options)
    return cast(F, checked)


def with_options_listed(docstring: str, options: Mapping[str, Option]) -> str:
    """The docstring, with these options at the end of its `Args` section."""
    wrapper = textwrap.TextWrapper(96, " " * 4, " " * 8, break_on_hyphens=False)
    rows = "".join("\n" + wrapper.fill(f"{name}: {x.meaning}") for name, x in options.items())
    return re.sub(r"Args:(\n .*)+", lambda own: own[0] + rows, inspect.cleandoc(docstring))


class OptionValues:
    """A subclass becomes a frozen dataclass, with a field for each of the `options` it names."""

    def __init_subclass__(cls, options: Mapping[str, Option]) -> None:
        types = {name: option.type for name, option in options.items()}
        cls.__annotations__ = types | inspect.get_annotations(cls)
        for name, option in options.items():
            setattr(cls, name, option.default)
        dataclass(frozen=True, kw_only=True)(cls)

    if TYPE_CHECKING:  # A type checker cannot see those fields.
        __dataclass_fields__: ClassVar[dict[str, Any]]

        def __init__(self, **values: Any) -> None: ...
        def __getattr__(self, name: str) -> Any: ...
