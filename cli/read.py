"""`gridahead read`: print files as the tidy table."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import area_options
from .printing import print_notes
from .reading import file_options, files_argument, read_files

if TYPE_CHECKING:
    from ..batch import Hints
    from ..engine import Config

MOST_NOTES = 50  # more than other commands show, since they are what this one is for


@click.command("read")
@files_argument()
@file_options
@area_options
def command(files: tuple[Path, ...], hints: "Hints", config: "Config") -> None:
    """Print the FILEs as one tidy table, and say on stderr how each was read.

    Each FILE is CSV, Excel, Parquet, JSON, XML or NEM12, and may be gzipped or zipped. Every other
    command reads files in the same way, so this shows what they would see.
    """
    from ..batch.writing.tidy import as_csv

    table = read_files(files, config, hints)
    print_notes(table.notes, MOST_NOTES)
    sys.stdout.buffer.writelines(as_csv(table))
    sys.stdout.buffer.flush()
