"""What a header or a title says that a price is in."""

import re

# The amount of energy in "EUR/MWh", "per kWh" or "price_mwh".
_ENERGY = re.compile(r"(?i)(?:/|per|pro|par|[_ (\[])\s?([km])wh(?![a-z])")
_CAPACITY = re.compile(r"(?i)(?:/|per|pro|par)[ _(]?([km])w(?![a-z])")  # such as EUR/MW
_PER_HOUR = re.compile(
    r"(?i)[km]w[)\]]?[ _]?(/|per|pro|and|[*·.-])?[ _]?(h|hr|hour|stunde)(?![a-z])"
)
_CODES = "EUR|USD|CAD|GBP|AUD|NZD|CHF|PLN|CZK|HUF|RON|BGN|DKK|NOK|SEK|TRY|JPY|INR|BRL|MXN"
# A currency's code in capitals, as in "Price EUR", or in any case before a unit, as in "eur_mwh".
_CODE = re.compile(
    rf"(?<![A-Z])({_CODES})(?![A-Za-z])|(?i:(?<![a-z])({_CODES})[ _/]+(per.)?[km]wh)"
)
# A unit such as "ct/kWh", "p per kWh" or "öre/kWh".
_HUNDREDTHS = re.compile(
    r"(?i)(?<![a-zø])(ct?|cents?|snt|p|pence|öre|øre|rp|¢)\.?[ _]?(/|per|_)[ _]?kwh"
)
_SIGNS = {"€": "EUR", "£": "GBP", "zł": "PLN", "円": "JPY"}  # A dollar may be of several countries.


def energy_in(text: str) -> str | None:
    """Return MWh or kWh, if the text names just one of them."""
    named = {letter.lower() for letter in _ENERGY.findall(text)}
    return {"k": "kWh", "m": "MWh"}[named.pop()] if len(named) == 1 else None


def currency_in(text: str) -> str | None:
    """Return a currency's code, if the text names just one currency."""
    named = {(found[1] or found[2]).upper() for found in _CODE.finditer(text)}
    named |= {code for sign, code in _SIGNS.items() if sign in text}
    return named.pop() if len(named) == 1 else None


def capacity_in(text: str) -> str | None:
    """Return MW or kW, if the text names a price per unit of power, as "EUR/MW" does."""
    found = _CAPACITY.search(text)
    return {"k": "kW", "m": "MW"}[found[1].lower()] if found else None


def is_per_hour(text: str) -> bool:
    """Say whether a price of capacity is for an hour, as "(EUR/MW)/h" is."""
    return bool(_PER_HOUR.search(text))


def is_in_hundredths(text: str) -> bool:
    """Say whether a price is in cents, pence or öre."""
    return bool(_HUNDREDTHS.search(text))
