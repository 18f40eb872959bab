"""The table of subcommands. Each is imported and built only when it is called, to start quickly."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from importlib import import_module
from inspect import Parameter, Signature, signature
from typing import Any, get_type_hints

import typer
from typer.core import TyperGroup

# The module of this folder that has a function of that name, or else a group `app`; and a line of the help.
COMMANDS = {
    "evolve": ("evolve", "Evolve a density under the kicked top, with proven bounds."),
    "correlation": ("densities", "The inner product of two densities after each step."),
    "resonances": ("densities", "The largest eigenvalues of the map, cut at a degree."),
    "quasienergies": ("quantum", "The spectrum of the quantum top's Floquet operator."),
    "spacings": ("quantum", "The mean ratio of neighbouring spacings of that spectrum."),
    "eigenstates": ("quantum", "The quantum top's eigenstates, and how spread each is."),
    "otoc": ("quantum", "The quantum top's out-of-time-order correlator."),
    "rotate": ("files", "Rotate a density by three Euler angles."),
    "convert": ("files", "Write a density in another format or convention."),
    "show": ("files", "Print a density's degrees, norm, entropy and radius."),
    "conventions": ("files", "List the conventions and the file formats."),
    "vectors": ("check", "Write frozen test cases, for test suites without Python."),
    "audit": ("audit", "Search another code for failures, and shrink each."),
    "orbit": ("orbits", "Follow the true orbit of a point, with proven bounds."),
    "lyapunov": ("orbits", "Statistics of Lyapunov exponents by the paper's procedure."),
    "growth": ("densities", "Statistics of the entropy's growth, for hundreds of steps."),
    "portrait": ("orbits", "Draw a phase portrait of many orbits."),
    "matrix": ("matrix", "Print or save a Wigner, twist or Floquet matrix."),
    "check": ("check", "Prove how far another code's result is from the truth."),
    "report": ("report", "Write a report on the paper, or on other codes' accuracy."),
}


def with_groups(function: Callable[..., None]) -> Callable[..., None]:
    """Make a command of a function in which a parameter may be a dataclass, whose fields are options.

    So commands share a group of options, and what is done with them. Typer has no such thing of its own.
    """
    hints = get_type_hints(function, include_extras=True)
    groups: dict[str, Any] = {name: hint for name, hint in hints.items() if is_dataclass(hint)}
    flat: list[Parameter] = []
    for name, parameter in signature(function).parameters.items():
        flat += signature(groups[name]).parameters.values() if name in groups else [parameter]
    for group in groups.values():
        hints |= get_type_hints(group, include_extras=True)
    flat = [each.replace(kind=Parameter.KEYWORD_ONLY, annotation=hints[each.name]) for each in flat]

    @wraps(function)
    def command(**given: Any) -> None:
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in fields(group)})
        function(**given)

    command.__annotations__ = hints
    vars(command).update(__signature__=Signature(flat))
    return command


def _built(name: str) -> Any:
    module = import_module(f"ktexact.cli.{COMMANDS[name][0]}")
    holder = typer.Typer(add_completion=False, rich_markup_mode=None)
    if hasattr(module, name):
        kind = module.SourceCommand if name in ("rotate", "convert", "show") else None
        holder.command(name, cls=kind)(with_groups(getattr(module, name)))
    else:
        holder.add_typer(module.app, name=name)
    return typer.main.get_group(holder).commands[name]


class OnDemand(TyperGroup):
    """A group that holds no commands. A subclass has `list_commands`, and builds one in `get_command`."""

    @property
    def commands(self) -> Any:
        """Build every command, for callers that want them all. The group is never given any."""
        context: Any = None
        return {name: self.get_command(context, name) for name in self.list_commands(context)}

    @commands.setter
    def commands(self, _: Any) -> None:
        pass


class Commands(OnDemand):
    """The subcommands of `ktexact`, whose help is printed without building any."""

    def list_commands(self, ctx: Any) -> list[str]:
        """List the names, in the order of the help."""
        return list(COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """Import and build the command of this name, if there is one."""
        return _built(cmd_name) if cmd_name in COMMANDS else None

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write each command's line of the help."""
        with formatter.section("Commands"):
            formatter.write_dl([(name, line) for name, (_, line) in COMMANDS.items()])
