"""Tells the unknown headings that seem to bear on an orbit from those that only describe it."""

import functools
import re
import unicodedata

# Words of a heading, in small letters with a space between them.
_MEANINGFUL = re.compile(
    r"\b(?:mass|masse|weight|area|surface|cross ?section|diameter|radius|size m|ballistic|drag"
    r"|srp|solar|radiation|reflect|albedo|coef|thrust|delta ?v|mano?euv|burn|frame|coord|axes"
    r"|equinox|epoch|time ?(?:zone|scale|system|stamp)|julian|cent(?:er|re|ral)|theory|covar|sigma"
    r"|veloc|position|anomal|bstar|bterm|agom|ephemeris|eccentr|inclin|semi ?major|fraction)"
    r"|\b(?:c ?[dr]a?|b ?c|b|a ?m|amr|gm|mu|tle|tz|zone|utc|tai|tdb|m?jd|units?|scale|[dv]v?[xyz]"
    r"|[xyz]|year|month|day|doy|hours?|minutes?|sec(?:ond)?s?|kg|lbs?|(?:[ck]?m|ft) ?2)\b"
)
# What catalogs and fastprop's own tables carry beside an orbit, and what follows from the orbit.
_DESCRIPTIVE = re.compile(
    r"(?:rev (?:at|num)|launch|decay|creat|updat|rcs|radar|user defined|fit |is |period|apo|peri)"
    r"|(?:mean motion d?dot|t s|time s|set epoch utc)$"
)


@functools.lru_cache(maxsize=1024)
def looks_meaningful(heading: str) -> bool:
    """Whether leaving out a column of this name might change a result."""
    text = unicodedata.normalize("NFKC", heading[:200])
    words = re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", text).strip().lower()
    return bool(_MEANINGFUL.search(words)) and not _DESCRIPTIVE.match(words)
