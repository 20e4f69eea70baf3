"""`gridahead read`: print files as the tidy table."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options
from .reading import file_options, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config

MOST_NOTES = 50


@click.command("read")
@click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
)
@file_options
@area_options
def command(files: tuple[Path, ...], hints: "Hints", config: "Config") -> None:
    """Print the FILEs as one tidy table, and say on stderr how each was read.

    Each FILE is CSV, TSV, xlsx, Parquet or JSON Lines, and may be gzipped or zipped. Every other
    command reads files in the same way, so this shows what they would see.
    """
    from ..batch.tidy import as_csv

    table = read_files(files, config, hints)
    for note in table.notes[:MOST_NOTES]:
        click.echo(f"Note: {note}", err=True)
    if len(table.notes) > MOST_NOTES:
        click.echo(f"There are {len(table.notes) - MOST_NOTES} more notes", err=True)
    sys.stdout.buffer.writelines(as_csv(table))
    sys.stdout.buffer.flush()
