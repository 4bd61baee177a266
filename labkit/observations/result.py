"""What was read from a table of observations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from labkit.arguments import Array
from labkit.display import Displayed, Rows
from labkit.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 10


class Problem(NamedTuple):
    """A doubtful row of a table.

    Attributes
    ----------
    row : int
        The number that a spreadsheet shows for the row.
    reason : str
        What is doubtful, and what was done about it.
    """

    row: int
    reason: str


@dataclass(frozen=True, repr=False, eq=False)
class Observations(Displayed):
    """The customers of a table, sitting by sitting and in order of arrival.

    A sitting is one unbroken period of observation.

    Attributes
    ----------
    gaps, services, waits : ndarray
        The known durations, in `unit`.
    source : str
        The name of the file.
    table : DataFrame
        One row for each customer, indexed by its row in the file. The columns are `sitting` (from
        0), `arrival` (since the sitting began), `gap`, `wait` and `service`, with NaN for what is
        unknown. If several sheets are read, `sheet` names the sheet of each row.
    unit : str
        "s" for clock times. For plain numbers, the unit that the table states, or "".
    columns : dict[str, str]
        The name of the column that is used in each role.
    problems : list[Problem]
        Each doubtful row, with the reason.
    notes : list[str]
        What was assumed about the table as a whole.
    """

    source: str
    table: "pd.DataFrame"
    unit: str
    columns: dict[str, str]
    problems: list[Problem]
    notes: list[str]

    @property
    def gaps(self) -> Array:
        """The times between arrivals of one sitting."""
        return self._known("gap")

    @property
    def services(self) -> Array:
        """The service times."""
        return self._known("service")

    @property
    def waits(self) -> Array:
        """The waits as recorded, negative ones too."""
        return self._known("wait")

    def _known(self, column: str) -> Array:
        values = self.table[column].to_numpy()
        return values[~np.isnan(values)]

    def _table(self) -> tuple[str, Rows, Sequence[str]]:
        rows = [["columns", ", ".join(f"{role}: {name}" for role, name in self.columns.items())]]
        for name in ("gaps", "services", "waits"):
            values = getattr(self, name)
            if values.size:
                rows.append([name, f"{values.size:,}, with mean {values.mean():.5g} {self.unit}"])
            else:
                rows.append([name, "none"])
        rows += [["note", note] for note in self.notes]
        rows.append(["problems", f"{len(self.problems):,}" if self.problems else "none"])
        rows += [[f"row {row}", reason] for row, reason in self.problems[:_SHOWN]]
        if len(self.problems) > _SHOWN:
            rows.append(["…", f"and {len(self.problems) - _SHOWN:,} more, all in .problems"])
        sittings = self.table.sitting.nunique()
        title = f"{self.source}: {len(self.table):,} customers in {sittings} sitting"
        return title if sittings == 1 else f"{title}s", rows, ()


def join_sheets(parts: Mapping[str, Observations]) -> Observations:
    """Join the observations of several sheets.

    Parameters
    ----------
    parts : Mapping[str, Observations]
        The observations under the name of each sheet.

    Returns
    -------
    Observations
        All the customers. The sittings of each sheet are numbered after those of the one before.

    Raises
    ------
    ModelError
        If the sheets have different units.
    """
    import pandas as pd

    first = next(iter(parts.values()))
    if len(parts) == 1:
        return first
    tables, problems = [], []
    sittings = 0
    for title, part in parts.items():
        if part.unit != first.unit:
            units = {title: part.unit or "none" for title, part in parts.items()}
            raise ModelError(f"The sheets differ in their units, {units}. Read each with sheet=.")
        tables.append(part.table.assign(sitting=part.table.sitting + sittings, sheet=title))
        problems += [Problem(row, f"sheet {title!r}: {reason}") for row, reason in part.problems]
        sittings += part.table.sitting.nunique()
    notes = list(dict.fromkeys(note for part in parts.values() for note in part.notes))
    return Observations(first.source, pd.concat(tables), first.unit, first.columns, problems, notes)
