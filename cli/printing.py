"""How every command prints: its `--format` flag, its notes, its results and its counts."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from .options import Command

MOST_NOTES = 10


def format_option(*forms: str, **details: Any) -> Callable[[Command], Command]:
    """`--format`, which offers a table and `forms`. The command gets it as `form`."""
    details = details or {"default": "table", "show_default": True}
    return click.option("--format", "form", type=click.Choice(["table", *forms]), **details)


def print_notes(notes: Sequence[str], most: int = MOST_NOTES, rest_in: str = "") -> None:
    """Print the first notes on stderr, how many more there are, and where those can be read."""
    for note in notes[:most]:
        click.echo(f"Note: {note}", err=True)
    if len(notes) > most:
        where = f", in {rest_in}" if rest_in else ""
        click.echo(f"… and {counted(len(notes) - most, 'more note')}{where}", err=True)


def print_results(scores: dict[str, Any], out: Path) -> None:
    """Print the summary of `scores`, and which files were written to the folder `out`."""
    from rich.console import Console

    from ..batch.results import written
    from ..batch.terminal.summary import remarks, summary

    Console().print(summary(scores))
    click.echo("\n".join(["", *remarks(scores), f"Wrote {', '.join(written(out))} to {out}"]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
