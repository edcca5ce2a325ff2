"""`dapsmon checks`"""

import json

import click


@click.command("checks")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(as_json: bool) -> None:
    """List the checks."""
    from dapsmon.checks.catalog import CHECKS

    if as_json:
        keys = ("name", "kind", "register", "severity", "unit", "mit_test", "passes_when")
        click.echo(json.dumps([{key: getattr(check, key) for key in keys} for check in CHECKS], indent=2))
        return
    # Plain columns, so that a narrow terminal or a pipe never cuts a name short.
    rows = [("Check", "Kind", "BDS", "Severity", "MIT", "Passes when")]
    for check in CHECKS:
        mit_test = str(check.mit_test or "")
        rows.append((check.name, check.kind, check.register or "", check.severity, mit_test, check.passes_when))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        click.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
