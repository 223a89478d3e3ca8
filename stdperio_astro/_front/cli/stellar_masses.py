"""``--stellar-mass`` and ``--stellar-mass-error`` as columns of the observations."""

from argparse import Namespace
from dataclasses import replace

import numpy as np
from astropy import units as u

from ..formats.cells import measurements
from ..formats.files import open_sheet
from ..formats.sheet import Sheet, listing
from ..problems import Problems, message_of
from ..readers.groups import find_stars, star_key
from ..readers.observed_file import Options, _source
from ..readers.roles import columns_called, find_column
from .values import mass_unit
from .wording import Wording, flag

#: The flags whose columns name no stars.
_COLUMNS = ["time_column", "value_column", "error_column", "instrument_column"]


class MassColumns:
    """The files that have such columns, each with the rows of its stars."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments, given = arguments, vars(arguments)
        names = ["stellar_mass", "stellar_mass_error"]
        self._keys = {name: given[name] for name in names if isinstance(given.get(name), str)}
        self._files: list[tuple[Sheet, dict[str, np.ndarray]]] = []
        taken = [*self._keys.values(), *(given[name] for name in _COLUMNS)]
        options = Options(**{name: given[name] for name in [*_COLUMNS, "decimal", "hdu", "star"]})
        for name in arguments.observations if self._keys else []:
            source = _source(name, options)  # The reader's own, so that the rows are the same.
            if not source.path.is_file():
                raise source.error("masses cannot be read from a pipe; save it as a file")
            stars = find_stars(sheet := open_sheet(source), *taken)[1]
            self._files.append((sheet, {star_key(star): rows for star, rows in stars.items()}))
        for name, key in self._keys.items():
            sheets = [sheet for sheet, _ in self._files if columns_called(sheet, key)]
            if not sheets:
                raise ValueError(
                    f"{flag(name)} {key} is no mass, such as 0.8 or 0.8Msun, and no column; "
                    f"choose by name among {listing(self._files[0][0].columns)}"
                )
            for sheet in sheets:
                _unit(sheet, name, key)

    def of(self, star: str | None) -> tuple[Namespace, list[str]]:
        """The flags with this star's masses in place of the columns, and why any is lacking."""
        own, lacking = Namespace(**vars(self._arguments)), []
        for name in self._keys:
            try:
                setattr(own, name, self._mass(star, name))
            except ValueError as error:
                lacking.append(Wording(own)(message_of(error)))
                own.stellar_mass_error = None
                if name == "stellar_mass":
                    own.stellar_mass = None
                    break
        return own, lacking

    def _mass(self, star: str | None, name: str) -> u.Quantity:
        """The one value that the star's rows give. The others may be blank."""
        key, wanted, found = self._keys[name], star_key(star or "none"), set()
        for sheet, stars in self._files:
            rows = stars.get(wanted) if stars and wanted != "none" else np.arange(len(sheet))
            if rows is not None and columns_called(sheet, key):
                part = replace(sheet.take(rows), source=replace(sheet.source, problems=Problems()))
                with part.source.problems.raised():
                    column = find_column(part, key, name)
                    values = np.asarray(measurements(part, column, self._arguments.fill_value))
                values = values[~np.isnan(values)] * _unit(sheet, name, key).to(u.M_sun)
                # Files may differ in the last digits, as those of 32 bits do.
                found |= {float(f"{value:.6g}") for value in values.tolist()}
        if len(found) == 1 and 0 <= (mass := min(found)) < np.inf and (mass or "error" in name):
            return mass * u.M_sun
        held = ", ".join(f"{value:g}" for value in sorted(found)[:3]) or "no value"
        raise ValueError(
            f"no {name.replace('_', ' ')}: column {key!r} has {held} for this star; "
            "give it one positive value"
        )


def _unit(sheet: Sheet, name: str, key: str) -> u.UnitBase:
    column = find_column(sheet, key, name)
    unit = mass_unit(column.unit.strip("- "))
    if unit is None or not unit.is_equivalent(u.kg):
        raise sheet.source.error(
            f"{column} is in {column.unit}, but {flag(name)} needs masses; choose another "
            "column, or write its unit as solMass"
        )
    return unit
