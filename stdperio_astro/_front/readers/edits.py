"""What the diagnosis may advise: leaving out some exposures, and splitting an instrument."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
from astropy import units as u
from astropy.time import Time

from ..._numerics.runtime.messages import Message
from ..formats.names import fold
from ..formats.sheet import some
from .dates import utc
from .joined_files import Campaign
from .julian import are_full_dates, julian_dates

_DATE = r"\d{4}-\d\d-\d\d(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?"
_TIME = rf"{_DATE}|-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?"
_ONE = re.compile(rf"(?:(.+?)[:=@])??({_TIME})")
_RANGE = re.compile(rf"(?:(.+?)[:=@])??({_TIME})?(?:\.\.|(?<=\d)[:-](?=\d))({_TIME})?")


def edited(
    campaign: Campaign, exclude: Sequence[str], split: Sequence[str], strict: bool = True
) -> Campaign:
    """The campaign with these changes. Unless ``strict``, one that finds no rows is no fault."""
    for edit, texts in [(_split, split), (_exclude, exclude)]:
        for text in texts:
            for part in [text] if _rows_of(campaign, text).any() else text.split(","):
                try:
                    campaign = edit(campaign, part.strip())
                except LookupError as error:
                    if strict:
                        raise ValueError(*error.args) from None
    return campaign


def _exclude(campaign: Campaign, text: str) -> Campaign:
    """Leave out an instrument, one time or a range, the last two perhaps of one instrument."""
    option = f"`exclude={text!r}`"
    if not (rows := _rows_of(campaign, text)).any():
        one, match = _ONE.fullmatch(text), _RANGE.fullmatch(text)
        # 11:58001 is a range, unless an instrument is called 11.
        if one and (not match or one[1] is None or _rows_of(campaign, one[1]).any()):
            rows = _at(campaign, option, _instrument(campaign, option, one[1]), one[2])
        elif match and (match[2] or match[3]):
            rows = _instrument(campaign, option, match[1])
            if match[2]:
                rows &= _after(campaign, option, match[2]) >= 0
            if match[3]:  # A range that ends on a day holds that day.
                whole_day = re.fullmatch(r"\d+-\d+-\d+", match[3]) is not None
                rows &= _after(campaign, option, match[3]) <= whole_day
        else:
            raise LookupError(
                Message(
                    f"{option} is no time, no range such as 2458001..2458030, and no instrument"
                    f"{_known(campaign)}"
                )
            )
    if not rows.any():
        raise LookupError(Message(f"{option} matches no row; {_span(campaign)}"))
    y = campaign.y.copy()
    y[rows] = np.nan
    where = campaign.place(int(rows.argmax())) + f" and {rows.sum() - 1} more" * int(rows.sum() > 1)
    return replace(campaign, y=y, notes=[*campaign.notes, Message(f"{option} left out {where}")])


def _split(campaign: Campaign, text: str) -> Campaign:
    """Give a new label to the samples from a time on, of each instrument that spans it."""
    option = f"`split={text!r}`"
    if not (match := _ONE.fullmatch(text)):
        raise ValueError(Message(f"{option} is neither a time nor such as HARPS:2457170"))
    chosen, late = _instrument(campaign, option, match[1]), _after(campaign, option, match[2]) >= 0
    names, used = _labels(campaign), ~np.isnan(campaign.y) & ~np.isnan(_axis(campaign))
    spanning = np.intersect1d(names[chosen & used & late], names[chosen & used & ~late])
    if not len(spanning) and len(set(late[chosen & used])) == 2:
        note = Message(f"{option} changed nothing, as the offsets already part there")
        return replace(campaign, notes=[*campaign.notes, note])
    if not len(spanning):
        raise LookupError(
            Message(f"{option} leaves no instrument with rows on both sides; {_span(campaign)}")
        )
    names = np.where(
        np.isin(names, spanning) & late, np.char.add(names, f" from {match[2]}"), names
    )
    note = Message(f"{option} gave a second offset to {some(spanning.tolist())}")
    return replace(campaign, instrument=names, notes=[*campaign.notes, note])


def _labels(campaign: Campaign) -> np.ndarray:
    if campaign.instrument is not None:
        return campaign.instrument
    return np.full(len(campaign.y), campaign.files[0].description.path.stem)


def _known(campaign: Campaign) -> str:
    return f" ({some(dict.fromkeys(filter(None, _labels(campaign).tolist())))})"


def _rows_of(campaign: Campaign, name: str) -> np.ndarray:
    """The rows of an instrument, with those that were split from it."""
    names = _labels(campaign)
    own = [x for x in set(names.tolist()) if fold(name) in (fold(x), fold(x.split(" from ")[0]))]
    rows = np.isin(names, [each for each in own if each])
    if not rows.any():
        for called, part in campaign.parts:
            rows[part] |= fold(called) == fold(name)
    return rows


def _instrument(campaign: Campaign, option: str, name: str | None) -> np.ndarray:
    rows = np.ones(len(campaign.y), bool) if name is None else _rows_of(campaign, name)
    if not rows.any():
        raise LookupError(Message(f"{option} names none of the instruments{_known(campaign)}"))
    return rows


def _axis(campaign: Campaign) -> np.ndarray:
    """The times as the report gives them."""
    days = julian_dates(campaign.t, None) if isinstance(campaign.t, Time) else None
    return np.asarray(campaign.t.value if days is None else days)


def _span(campaign: Campaign) -> str:
    t = _axis(campaign)
    return f"the times run from {np.nanmin(t):.12g} to {np.nanmax(t):.12g}"


def _after(campaign: Campaign, option: str, time: str) -> np.ndarray:
    """How long after a time each row is: a number on the report's axis, a Julian date or a date."""
    dated = isinstance(campaign.t, Time) or campaign.zero is not None
    if re.fullmatch(_DATE, time):
        if not dated:
            raise ValueError(
                Message(f"{option} is a date, but the times have no zero; {_span(campaign)}")
            )
        try:
            day = utc(np.datetime64(time, "us").astype(str)).jd
        except ValueError:
            raise ValueError(Message(f"{option} holds a date that does not exist")) from None
    elif not (dated and are_full_dates(np.array([day := float(time)]))):
        return _axis(campaign) - float(time)
    return np.asarray(julian_dates(campaign.t, campaign.zero)) - day


def _at(campaign: Campaign, option: str, rows: np.ndarray, time: str) -> np.ndarray:
    """Those of some rows that a time stands for, to the digits that were typed."""
    after = np.where(rows, _after(campaign, option, time), np.nan)
    if re.fullmatch(_DATE, time):
        step = {10: u.day, 16: u.min}.get(len(time), u.s).to(u.day)
        if step == 1:
            return np.asarray((after >= 0) & (after < 1))
    elif (after == 0).any():
        return np.asarray(after == 0)
    else:
        step = 10.0 ** int(Decimal(time).as_tuple().exponent)
    near = np.abs(after) < step
    if len(np.unique(after[near])) > 1:
        times = some([f"{t:.12g}" for t in np.unique(_axis(campaign)[near])])
        raise ValueError(Message(f"{option} fits several times ({times}); give one, or a range"))
    if not near.any() and not np.isnan(after).all():
        nearest = _axis(campaign)[np.nanargmin(np.abs(after))]
        raise LookupError(Message(f"{option} matches no row; the nearest is at {nearest:.12g}"))
    return near


def moment(campaign: Campaign, option: str, text: str) -> u.Quantity | Time:
    """A time as the edits take it, as the kind of time that the campaign holds."""
    if not re.fullmatch(_TIME, text):
        raise ValueError(Message(f"{option} is no time such as 2457582.936 or 2016-07-13T10:28"))
    after = _after(campaign, option, text)
    row = int(np.nanargmin(np.abs(after)))
    unit = u.day if isinstance(campaign.t, Time) or campaign.zero is not None else campaign.t.unit
    return campaign.t[row] - after[row] * unit
