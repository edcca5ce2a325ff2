"""The summary for a terminal: findings first, then fail rates, then why any are missing."""

import sys
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from dapsmon.textfiles.names import printable

_WIDTH_WHEN_PIPED = 120
_SEVERITY_STYLE = {"fault": "bold red", "notice": "yellow"}


def print_summary(summary: dict[str, Any]) -> None:
    console = Console(
        width=None if sys.stdout.isatty() else _WIDTH_WHEN_PIPED, highlight=False, markup=False, emoji=False
    )
    with console.capture() as captured:
        _print_findings(console, summary)
        _print_checks(console, summary)
        _print_input(console, summary)
    encoding = sys.stdout.encoding or "ascii"
    for line in captured.get().splitlines():
        print(line.rstrip().encode(encoding, "replace").decode(encoding))


def _table(text_columns: Sequence[str], number_columns: Sequence[str]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for heading in text_columns:
        table.add_column(heading, no_wrap=heading != "What is wrong", overflow="fold")
    for heading in number_columns:
        table.add_column(heading, justify="right", overflow="fold")
    return table


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _print_findings(console: Console, summary: dict[str, Any]) -> None:
    findings = summary["findings"]
    if not findings:
        tested = any(check["tested"] for check in summary["checks"].values())
        console.print("No findings." if tested else "No findings: nothing could be tested.", style="bold")
        return
    kinds = [_counted(sum(each["severity"] == kind for each in findings), kind) for kind in _SEVERITY_STYLE]
    aircraft = len({each["icao"] for each in findings})
    console.print(f"Findings: {' and '.join(kinds)}, on {aircraft:,} aircraft\n", style="bold")
    table = _table(["Severity", "Aircraft", "Check", "What is wrong"], ["Failed"])
    for each in findings:
        table.add_row(
            Text(each["severity"], _SEVERITY_STYLE[each["severity"]]),
            printable(f"{each['icao']} {each['callsign'] or ''}"),
            each["check"],
            printable(each["summary"]),
            f"{each['failed']:,}/{each['tested']:,}",
        )
    console.print(table)


def _print_checks(console: Console, summary: dict[str, Any]) -> None:
    table = _table(
        ["Check"], ["Tested", "Failed", "Rate", "Untestable", "Aircraft\nfailed", "Median\nthreshold"]
    )
    unseen = []
    for name, check in summary["checks"].items():
        tested, untestable, threshold = (
            check["tested"],
            sum(check["untestable"].values()),
            check["median_threshold"],
        )
        if not tested and not untestable:
            unseen.append(name)
            continue
        table.add_row(
            name,
            f"{tested:,}",
            f"{check['failed']:,}" if tested else "-",
            f"{check['failed'] / tested:.1%}" if tested else "-",
            f"{untestable:,}",
            f"{check['aircraft_failed']:,}/{check['aircraft_tested']:,}" if tested else "-",
            "" if threshold is None else f"{float(f'{threshold:.3g}'):g} {check['unit']}",
        )
    if table.row_count:
        console.print(f"\nChecks: {summary['method']} method, alpha {summary['alpha']:g}\n", style="bold")
        console.print(table)
        console.print(
            "\nHealthy aircraft fail some dynamic samples. Only a finding is a claim about an aircraft."
        )
        if unseen:
            console.print(f"The input holds nothing for {', '.join(unseen)}.")


def _print_input(console: Console, summary: dict[str, Any]) -> None:
    counts = summary["input"]
    files = f" in {_counted(counts['files'], 'file')} ({_counted(counts['recordings'], 'recording')})"
    console.print(
        f"\nInput: {_counted(counts['messages'], 'message')}{files if counts['files'] > 1 else ''}, "
        f"{_counted(counts['duplicates'], 'duplicate')}, {counts['aircraft']:,} aircraft",
        style="bold",
    )
    for heading, tally in (("Registers", summary["registers"]), ("Skipped", counts["rejected"])):
        if listed := [
            f"{count:,} {name.replace('_', ' ')}" if name[0].isalpha() else f"{count:,} of {name}"
            for name, count in tally.items()
            if count
        ]:
            console.print(f"{heading}: {'; '.join(listed)}")
    notes = [*(f"Not read: {each['error']}" for each in counts["unreadable"]), *summary["notes"]]
    if notes:
        console.print("\nNotes", style="bold")
        bullets = Table.grid(padding=(0, 1))
        bullets.add_column()
        bullets.add_column(overflow="fold")
        for note in notes:
            bullets.add_row("-", printable(note))
        console.print(bullets)
