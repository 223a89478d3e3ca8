"""What the name of a column says about it."""

import re

#: Kinds of Julian date, all counted in days.
JULIAN = frozenset(
    {"jd", "bjd", "hjd", "mjd", "rjd", "jdb", "btjd", "bkjd", "bmjd", "tjd", "julian", "emjd"}
)

_TIME = JULIAN | {"t", "time", "times", "date", "datetime", "timestamp", "epoch", "dateobs"}
_TIME |= {"obstime", "days", "seconds", "minutes", "hours"}
_TIME_DETAIL = {
    "tdb",
    "utc",
    "ut",
    "tt",
    "tai",
    "obs",
    "mid",
    "iso",
    "elapsed",
    "in",
    "barycentric",
    "heliocentric",
}
_TIME_DETAIL |= {"s", "sec", "min", "h", "hr", "d", "day", "ms"}
_VALUE = {"rv", "rvs", "vrad", "vel", "velocity", "mnvel", "flux", "mag"}
_VALUE |= {"rvel", "radvel", "hrv", "rvc", "ccfrvmod"}
#: Words that make a name that of something about a velocity, and not of the velocity.
_ABOUT = {"id", "drift", "correction", "model", "guess", "template", "source", "file", "method"}
_ABOUT |= {"unit", "units", "ref", "note", "notes", "comment", "comments", "snr", "offset"}
_LONGEST_NAME = 4
_ERROR = {"e", "err", "error", "errors", "sig", "sigma", "unc", "uncertainty", "std", "stddev"}
_ERROR |= {"dy", "drv", "dv", "erv", "svrad", "errvel", "weight", "weights", "ivar"}
_ERROR |= {"dvrms", "srv", "evrad", "sigrv", "errrv", "uncertainties", "uncert", "\u03c3"}
_FLAG = {"flag", "flags", "quality", "mask", "valid"}
_COUNTER = {"index", "idx", "id", "row", "cadenceno", "unnamed", "recno", "seq"}
_WAVELENGTH = {"wave", "wavelength", "wavelengths", "wavedata", "wav", "wvl", "wl", "awav"}
_WAVELENGTH |= {"lambda", "loglam", "angstrom", "angstroms", "nm", "multispe"}
_STARS = (
    r"(?:star|target|obj|object|host)(?:name|id|idcatname)?|mainid|simbad|karmn",
    r"name|id|source(?:name|id)|hd|hip|gj|gl|tic|kic|koi|toi|epic",
)

#: The keys of a header that name the instrument, and the publication.
INSTRUMENT_KEYS, REFERENCE_KEYS = "instrument|instrume|spectrograph", "reference|bibcode"

_BRACKETED = re.compile(r"(.*?)[\s/_]*(?:\[([^\[\]]*)\]|\(([^()]*)\))")


def split_unit(title: str) -> tuple[str, str]:
    """Split a title such as ``rv[m/s]`` or ``RV (m/s)`` into a name and a unit."""
    title = " ".join(title.strip().strip("\"'").split())
    if match := _BRACKETED.fullmatch(title):
        return match[1], (match[2] or match[3] or "").strip()
    return title, ""


def fold(name: str) -> str:
    """The form in which names are compared: case and spacing do not count."""
    return re.sub(r"[\s_-]+", "", name.casefold())


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def stem(name: str) -> tuple[str, ...]:
    """What the names of like series share: ``sim_1`` and ``sim_b`` both give ``sim``."""
    return tuple(word for word in words(name) if len(word) > 1)


def is_time_name(name: str) -> bool:
    found = set(words(name))
    return bool(found & _TIME) and found <= _TIME | _TIME_DETAIL


def is_wavelength_name(name: str) -> bool:
    return not _WAVELENGTH.isdisjoint(words(name)[:1])


def star_name_rank(name: str) -> int | None:
    """0 for the name of a column of stars, 1 if it may also name each spectrum, and else None."""
    return next((rank for rank, x in enumerate(_STARS) if re.fullmatch(x, fold(name))), None)


def is_value_name(name: str) -> bool:
    found = words(name)
    named = bool(_VALUE.intersection(found)) or found in (["y"], ["value"])
    # A path or a sentence may hold the word, and VizieR's f_RV or n_RV is a remark on RV.
    is_text = len(found) > _LONGEST_NAME or re.search(r"=|\w\w/\w\w|\w\.[a-z]{3}$|^[flnoqr]_", name)
    return named and not (is_text or _ABOUT.intersection(found) or role_by_name(name))


def is_plain_value_name(name: str) -> bool:
    """Whether a name is just the quantity's, as ``rv`` is and ``rv_activity`` is not."""
    return fold(name) in _VALUE | {"radialvelocity"}


def measured_by(name: str) -> str:
    """What an error's name says it is the error of: ``e_RV`` and ``RVerr`` both give ``rv``."""
    marks = "uncertainty|uncertainties|uncert|unc|errors|error|err|sigma|sig|stddev|std|\u03c3"
    parts = re.split(r"[\s_.-]+", name.casefold())
    rest = [part for part in parts if not re.fullmatch(f"{marks}|e", part)]
    if len(rest) < len(parts):
        return "".join(rest)
    return re.sub(f"(?:{marks})$|^(?:{marks}|[esd])(?!.*(?:{marks})$)", "", fold(name))


def role_by_name(name: str) -> str | None:
    """Say what a column is, if its name shows that it is not a series."""
    found = words(name)
    if is_time_name(name):
        return "times"
    # The "e" of "e_RV" marks an error, and that of "sim_e" is a label.
    marks = {word for place, word in enumerate(found) if word != "e" or place < len(found) - 1}
    if marks & _ERROR or any(word.endswith(("err", "error")) for word in found):
        return "errors"
    if _FLAG.intersection(found):
        return "a flag"
    if found and _COUNTER.issuperset(found):
        return "a counter"
    return None
