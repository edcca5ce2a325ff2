"""`dapsmon decode`"""

import os
import sys

import click

from dapsmon.cli.options import announce_compiling, format_option


@click.command("decode")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print each line as a JSON object.")
@format_option
def command(file: str, as_json: bool, format_name: str | None) -> None:
    """Print every Comm-B register in a recording, in order. FILE may be - for standard input."""
    announce_compiling()
    from dapsmon.replay.listing import list_replies

    try:
        for lines in list_replies(
            file, format_name, as_json, lambda note: click.echo(f"dapsmon: {note}", err=True)
        ):
            sys.stdout.write(lines)
        sys.stdout.flush()
    except BrokenPipeError:
        # As when piped to `head`. Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
