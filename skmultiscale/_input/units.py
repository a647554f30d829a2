"""The unit of a series' values, from its attributes or from brackets in its name."""

import re
from typing import Any

_BRACKETS = re.compile(r"(.*\S)\s*(?:\[([^\[\]]+)\]|\(([^()]+)\))\s*")
#: Round brackets also hold remarks, as in "Korea (South)". These are taken for units.
_UNIT = re.compile(
    r".*[°%‰$€£¥²³^µμ].*|.*\bper\b.*|deg.{0,14}|C|K|[A-Z]{0,2}Wh?|[hkM]?Pa|[kMG]?[Jt]|USD|EUR|GBP"
    r"|([kcmun]?(m|g|l|L|s|mol)|ha|h|d|yr|W|pp[mbt]v?|psu|cfs|ft|in|mbar)(-?\d)?([ /.]\S{1,8})*"
    r"|(kilo|centi|milli)?(met(re|er)|gram|lit(re|er))s?|(ton(ne)?|day|year|hour|knot|inche)s"
    r"|percent|Celsius|Fahrenheit|[Kk]elvin|(thousand|million|billion)s?"
)
_CELSIUS = re.compile(r"(?i)(deg(rees?)?[ _.]?)?(c|celsius)")


def name_and_unit(name: str) -> tuple[str, str]:
    """``"level (mm)"`` as ``("level", "mm")``. The unit is empty if the name has none."""
    found = _BRACKETS.fullmatch(name)
    if found and (found[2] or _UNIT.fullmatch(found[3])):
        return found[1], tidy_unit(found[2] or found[3])
    return name, ""


def declared_unit(X: Any) -> str:
    """The ``units`` in the ``attrs`` of an xarray or pandas object; empty if there are none."""
    parts = X.values() if hasattr(X, "data_vars") else [X]
    units = {str(getattr(part, "attrs", {}).get("units", "")) for part in parts}
    return tidy_unit(units.pop()) if len(units) == 1 else ""


def tidy_unit(unit: str) -> str:
    """As a reader would write it. The CF conventions write "1" for no unit."""
    if (unit := unit.strip()).lower() in (
        "1",
        "-",
        "none",
        "unitless",
        "dimensionless",
    ):
        return ""
    return "°C" if unit != "C" and _CELSIUS.fullmatch(unit) else unit
