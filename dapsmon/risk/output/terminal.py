"""An assessment as plain text."""

import textwrap

from dapsmon.risk.assessment import Assessment
from dapsmon.risk.output import wording
from dapsmon.risk.result import Listing
from dapsmon.textfiles.columns import aligned
from dapsmon.textfiles.names import printable

_WIDTH = 110
_MOST_ROWS = 25
_LONGEST_SETTING = 60


def _paragraph(text: str, first_indent: str = "") -> list[str]:
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first_indent, subsequent_indent="  ", break_on_hyphens=False
    )


def _listing(listing: Listing, most_rows: int | None = _MOST_ROWS) -> list[str]:
    if not listing.rows:
        return []
    rows = [[wording.cell(row.get(key)) for key in listing.columns] for row in listing.rows[:most_rows]]
    numeric = [not isinstance(listing.rows[0].get(key), str) for key in listing.columns]
    lines = aligned([list(listing.columns.values()), *rows], numeric)
    if len(rows) < len(listing.rows):
        lines.append(f"and {len(listing.rows) - len(rows):,} more, which --json and --report show")
    return ["", printable(listing.title), *(f"  {line}" for line in lines)]


def _inputs(assessment: Assessment) -> list[str]:
    lines = [""]
    for origin, title in (("given", "Given"), ("fitted", "From the data"), ("default", "Defaults")):
        entries = []
        for parameter in assessment.parameters:
            text = wording.setting(parameter.value, "unknown" if origin == "fitted" else "")
            if parameter.origin == origin and text:
                is_long = len(text) > _LONGEST_SETTING and isinstance(parameter.value, list | dict)
                entries.append(f"{parameter.key}={f'[{len(parameter.value)}-entries]' if is_long else text}")
        lines += _paragraph(f"{title}: {', '.join(entries)}") if entries else []
    return lines


def render_text(assessment: Assessment) -> str:
    figures = wording.risks_first(assessment)
    with_intervals = any(figure.interval for figure in figures.values())
    rows = [
        (
            figure.label,
            wording.figure_value(figure),
            "/h" if figure.is_risk else figure.unit,
            wording.cell(figure.interval, ""),
            key,
        )
        for key, figure in figures.items()
    ]
    heading = ("Figure", "Value", "", wording.interval_heading(assessment) if with_intervals else "", "Key")
    lines = [
        printable(f"{assessment.plugin.name}: {assessment.job.summary}"),
        *([f"Traffic from {assessment.period[0]} to {assessment.period[1]}"] if assessment.period else []),
        "",
        *_paragraph(f"{wording.VERDICTS[assessment.verdict]}. {wording.explanation(assessment)}"),
        "",
        *aligned([heading, *rows], [False, True]),
    ]
    for listing in (*assessment.result.listings.values(), wording.dropped_listing(assessment)):
        lines += _listing(listing)
    for listing in wording.sweep_listings(assessment):
        lines += _listing(listing, most_rows=None)
    lines += _inputs(assessment)
    if notes := [note for note in (*wording.notes(assessment), wording.resampling(assessment)) if note]:
        lines += ["", "Notes", *(line for note in notes for line in _paragraph(note, "- "))]
    return "\n".join(map(str.rstrip, lines))
