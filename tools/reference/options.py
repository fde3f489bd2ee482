"""options.md: the command line gives each option and its help. options.toml says more."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from typer.main import get_command

from metapop.cli import app
from tools.reference.wording import document, grid, in_code, link, written

SHARED = "Shared options"


class Option(NamedTuple):
    """Or an argument."""

    usage: str
    default: str
    help: str

    @property
    def flag(self) -> str:
        return self.usage.split()[0].removesuffix(",")

    @property
    def is_argument(self) -> bool:
        return not self.usage.startswith("--")


class Command(NamedTuple):
    help: str
    options: list[Option]


def commands() -> dict[str, Command]:
    return dict(_commands(get_command(app), ""))


def shared_options(found: Mapping[str, Command]) -> dict[Option, list[str]]:
    """Those that are alike in several commands, with the commands."""
    takers = defaultdict(list)
    for name, command in found.items():
        for option in command.options:
            takers[option].append(name)
    return {option: names for option, names in takers.items() if len(names) > 1 and not option.is_argument}


def page() -> str:
    words, found = written("options"), commands()
    shared = shared_options(found)
    contents = [(link(f"`{name}`", f"metapop {name}"), command.help) for name, command in found.items()]
    blocks = [words["opening"], grid(["Command", "Job"], contents), f"## {SHARED}"]
    rows = [(*_row(option, words["shared"]), in_code(names)) for option, names in shared.items()]
    blocks.append(grid(["Option", "Default", "Meaning", "Commands"], rows))
    for name, command in found.items():
        own = words["command"].get(name, {})
        arguments = [option.usage for option in command.options if option.is_argument]
        flags = in_code(option.flag for option in command.options if option in shared)
        rows = [_row(option, own.get("options", {})) for option in command.options if option not in shared]
        blocks += [
            f"## metapop {name}",
            "    " + " ".join(["metapop", name, *arguments]),
            f"{command.help} {own.get('about', '')}",
            grid(["Argument or option", "Default", "Meaning"], rows),
            flags and f"It takes these {link(SHARED.lower(), SHARED)}: {flags}.",
        ]
    return document(blocks)


def _row(option: Option, more: Mapping[str, str]) -> tuple[str, str, str]:
    return f"`{option.usage}`", option.default, f"{option.help} {more.get(option.usage, '')}"


def _commands(group: Any, prefix: str) -> Iterator[tuple[str, Command]]:
    for name, each in group.commands.items():
        if hasattr(each, "commands"):
            yield from _commands(each, f"{prefix}{name} ")
        else:
            yield prefix + name, Command(each.help, [_option(given) for given in each.params])


def _option(given: Any) -> Option:
    value = given.metavar or given.name.upper()
    if given.param_type_name == "argument":
        usage = value + "..." * (given.nargs == -1 and not value.endswith("..."))
    else:
        usage = ", ".join([*given.opts, *given.secondary_opts]) + ("" if given.is_flag else f" {value}")
    return Option(usage, _default(given), given.help or "")


def _default(given: Any) -> str:
    if given.required:
        return "required"
    if isinstance(given.default, bool):
        return "on" if given.default else "off"
    return "" if given.default is None else f"`{given.default}`"
