"""`dapsmon checks`"""

import json

import click

from dapsmon.textfiles.columns import aligned


@click.command("checks")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(as_json: bool) -> None:
    """List the checks."""
    from dapsmon.checks.catalog import CHECKS

    if as_json:
        keys = ("name", "kind", "register", "severity", "unit", "mit_test", "passes_when")
        click.echo(json.dumps([{key: getattr(check, key) for key in keys} for check in CHECKS], indent=2))
        return
    rows = [("Check", "Kind", "BDS", "Severity", "MIT", "Passes when")]
    for check in CHECKS:
        mit_test = str(check.mit_test or "")
        rows.append(
            (check.name, check.kind, check.register or "", check.severity, mit_test, check.passes_when)
        )
    click.echo("\n".join(map(str.rstrip, aligned(rows))))
