"""Numbers that are not what they seem: thousands marks, and times saved as counts of days."""

import datetime as dt

import numpy as np

from labkit.errors import ModelError
from labkit.observations import cells
from labkit.observations.cells import CLOCK, DAY, NUMBER
from labkit.observations.header import INSTANTS, unit_of
from labkit.observations.sheet import Sheet

_DAY_ZERO = dt.date(1899, 12, 30)  # of spreadsheets


def settle_decimals(sheet: Sheet, decimal: str | None) -> None:
    """Decide whether 1,250 and 1.250 have a decimal mark or a thousands mark."""
    seen = {form for column in sheet.times.values() for form in np.unique(column.forms).tolist()}
    hundreds = any((c.values[c.forms >= NUMBER] >= 100).any() for c in sheet.times.values())
    marks = [
        (",", cells.COMMA_OR_GROUP, cells.COMMA, cells.POINT),
        (".", cells.POINT_OR_GROUP, cells.POINT, cells.COMMA),
    ]
    for column in sheet.times.values():
        for mark, doubtful, sure, rival in marks:
            where = column.forms == doubtful
            others = column.values[(column.forms >= NUMBER) & ~where]
            if not where.any() or decimal == mark or (not decimal and sure in seen):
                continue
            if decimal or (rival in seen and hundreds):
                column.values[where] = np.round(column.values[where] * 1000)
            elif rival in seen or (others >= 100).any() or (mark == "," and others.size):
                value, other = column.values[where][0], ".,".replace(mark, "")
                raise ModelError(
                    f"{f'{value:.3f}'.replace('.', mark)} in row {sheet.rows[where][0]} of "
                    f"{column.name!r} could be {value:g} or {value * 1000:.0f}. Pass "
                    f'decimal="{mark}" for the first, or decimal="{other}" for the second.'
                )


def restore_clocks(sheet: Sheet) -> None:
    """Read 0.6864931 or 45355.6864931, a time cell that has lost its format, as 16:28:33."""
    columns = [sheet.times[role] for role in INSTANTS if role in sheet.times]
    if not columns or any(unit_of(column.name) for column in columns):
        return
    days = np.concatenate([column.values[column.forms >= NUMBER] for column in columns])
    seconds = np.round(days * DAY)
    dated = ((days > 30_000) & (days < 70_000)).all()
    # Short decimals, and fractions of an hour, are whole numbers of seconds too.
    telling = (seconds % 27 != 0) & (dated | (seconds % 24 != 0))
    whole = abs(days * DAY - seconds) < 0.05
    if not ((dated or ((days >= 0) & (days < 1)).all()) and whole.all() and telling.sum() >= 3):
        return
    sheet.notes.append(
        "Times are saved as a spreadsheet's counts of days, and read as clock times."
    )
    for column in columns:
        where = column.forms >= NUMBER
        day, column.values[where] = np.divmod(np.round(column.values[where] * DAY), DAY)
        column.forms[where] = CLOCK
        if dated:
            distinct, codes = np.unique(day, return_inverse=True)
            column.dates.codes[where] = len(column.dates.texts) + codes
            column.dates.texts += [str(_DAY_ZERO + dt.timedelta(number)) for number in distinct]
