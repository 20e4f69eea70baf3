"""The `gridahead` command. Each subcommand is the `command` of the module with its name."""

import atexit
import errno
import gc
import io
import os
import sys
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

__all__ = ["main"]

# The summaries stand here so that `--help` need import no subcommand.
COMMANDS = {
    "demo": "Run the whole pipeline on simulated areas.",
    "live": "Forecast a real grid, with no account and no file.",
    "forecast": "Print tomorrow's bid, from history and a weather forecast.",
    "backtest": "Replay history, and score the forecasts.",
    "compare": "Compare models on your own history.",
    "models": "List the models, with their papers and inputs.",
    "explain": "Split the load into its causes, or draw scenarios.",
    "read": "Print files as the tidy table, and say how they were read.",
    "fetch": "Print a grid's load, or weather, as the tidy table.",
    "serve": "Run the forecasting service.",
    "feed": "Publish a file's rows as events.",
    "poll": "Feed the areas' sources into Kafka's topics.",
    "report": "Score the live service's past, from its archive.",
    "refill": "Fill the archive from the broker's topics.",
    "state": "Warm, show, reset, export, import or rebuild saved state.",
    "simulate": "Publish simulated areas as a live feed.",
    "compile": "Compile the kernels ahead of time.",
}
IN_SERVICE = ("live", "poll", "serve")  # whose modules are in service/

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:
        """A write that finds no room ends any command with one line, wherever it was made."""
        _buffer_stdout()
        try:
            return super().main(*args, **options)
        except OSError as error:
            if error.errno not in NO_ROOM:
                raise
            with suppress(OSError):  # stderr may be on the same disk
                what = error.filename or "the output"
                click.echo(f"Error: cannot write {what}: {error.strerror}", err=True)
            _drop_unwritten()
            sys.exit(1)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        module = f".service.{cmd_name}" if cmd_name in IN_SERVICE else f".{cmd_name}"
        return import_module(module, __name__).command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise  # a subcommand's `--help` ends this way, and must not wait for the engine
        except Exception as error:
            from ..engine import GridaheadError

            if isinstance(error, GridaheadError):
                raise click.ClickException(" ".join(str(error).splitlines())) from None
            raise


def _buffer_stdout() -> None:
    """Under PYTHONUNBUFFERED, a write that only partly fits would be cut short with no error."""
    out = sys.stdout
    if isinstance(getattr(out, "buffer", None), io.FileIO):
        line_by_line = 1
        sys.stdout = open(  # noqa: SIM115
            out.fileno(), "w", line_by_line, out.encoding, out.errors, closefd=False
        )


def _drop_unwritten() -> None:
    """Python would try it again on the way out, and report that failure too."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group("gridahead", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="gridahead", message="gridahead %(version)s")
def main() -> None:
    """Hour-ahead and day-ahead forecasts of electricity load, with imbalance alerts."""
    # pandas and numba load a great many objects that live to the end. By default the collector
    # walks through them again and again, and once more on the way out.
    gc.set_threshold(20_000, 20, 20)
    atexit.register(gc.freeze)
