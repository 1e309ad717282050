"""The `sot` command."""

import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_type_hints

import typer

from sot import plugins
from sot._cli.fit import fit
from sot._cli.listings import inspect, list_plugins
from sot._cli.run import run
from sot._errors import SotError, SotWarning
from sot.cli import say


def _group(summary: str) -> typer.Typer:
    app = typer.Typer(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(lambda: None)  # a lone command would otherwise lose its name
    return app


def _add_offers(app: typer.Typer, kind: str) -> None:
    for name, plugin in plugins.offered(kind).items():
        function = plugins.get(kind, name)
        try:
            trial = typer.Typer()
            trial.command(name)(function)
            parameters, hints = typer.main.get_command(trial).params, get_type_hints(function)
        except Exception as error:
            say(f"Warning: Plugin {plugin!r} has a broken {kind} {name!r}: {error}", error=True)
        else:
            # So that an argument such as a negative coordinate is not taken for an option.
            names = (str(each.name) for each in parameters if each.param_type_name == "argument")
            is_lenient = any(hints.get(each) is not Path for each in names)
            app.command(name, context_settings={"ignore_unknown_options": is_lenient})(function)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"Warning: {message}", error=True)


def main(arguments: Sequence[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # names that the terminal cannot show
    with warnings.catch_warnings():
        warnings.simplefilter("default", SotWarning)
        warnings.showwarning = _show_warning
        app, demos = _group("Whole-body robot control."), _group("Run a demo.")
        for command in (fit, inspect, run):
            app.command(command.__name__)(command)
        app.command("plugins")(list_plugins)
        _add_offers(app, "command")
        _add_offers(demos, "demo")
        app.add_typer(demos, name="demo")
        try:
            app(arguments, prog_name="sot")
        except SotError as error:
            say(f"Error: {error}", error=True)
            sys.exit(1)
