"""From a caller's arguments to a trained model's request, and from its reply to a table."""

from collections.abc import Mapping
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from meritcast.common.errors import InputError
from meritcast.market.quotes import Quotes
from meritcast.market.rules import Rules
from meritcast.market.table import MarketData
from meritcast.products import product_class

Time = str | date | None
QuotesFile: TypeAlias = str | PathLike[str] | pd.DataFrame | None


def options_for(
    product: str, market: MarketData, issued: Time, more: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the options as a request takes them: ``assume`` as a table, the rest as JSON."""
    kind = product_class(product)
    rules = market.rules
    options = {"issued": issued, **more}
    if quotes := quotes_for(product, market, options.pop("quotes", None)):
        options["quotes"] = quotes
    for name, value in options.items():
        if isinstance(value, date):
            options[name] = value.isoformat()
    for name, default in {"issued": "", **kind.Requests.options}.items():
        if not isinstance(options.get(name), type(default) | None):
            wanted = "a whole number" if isinstance(default, int) else "text"
            raise InputError(f"`{name}` is {options[name]!r}. Give {wanted}.")
    assume = options.pop("assume", None)
    if assume is not None:
        from meritcast.sources.assumptions import read_assumptions

        if not isinstance(assume, str | PathLike | pd.DataFrame):
            raise InputError("`assume` must be a DataFrame, or the path of a file.")
        columns = kind(rules, kind.Params()).inputs.assumed
        given = assume if isinstance(assume, pd.DataFrame) else Path(assume)
        options["assume"] = read_assumptions(given, columns, rules)
    return options


def quotes_for(product: str, market: MarketData, given: QuotesFile) -> str:
    """Return the text of the quotes that are ``given``, or else of the market's own."""
    requests = product_class(product).Requests
    if given is None:
        return requests.options_of(market).get("quotes", "")
    if not market.rules.is_price:
        raise InputError(f"`quotes` are prices of energy, and {market.rules.target} is none.")
    if "quotes" not in requests.options:
        raise InputError(f"`quotes` does not apply to {product}. Leave it out.")
    if not isinstance(given, str | PathLike | pd.DataFrame):
        raise InputError("`quotes` must be a DataFrame, or the path of a file.")
    from meritcast.sources.quotes import read_quotes
    from meritcast.sources.raw import read_file

    if isinstance(given, pd.DataFrame):
        return read_quotes(given.to_csv(index=False).encode(), "`quotes`", market.rules)
    return read_quotes(read_file(Path(given)), str(given), market.rules)


def require_dated_quotes(product: str, market: MarketData, given: QuotesFile) -> None:
    """Refuse to answer for a past issue time from a market's quotes that have no dates."""
    text = "" if given is not None else quotes_for(product, market, None)
    if text and not Quotes.parse(text, market.rules.clock).is_dated:
        raise InputError(
            "The market's quotes have no dates, so no past issue is known to have had them. Add "
            "the column `published`, or give that time's quotes with `quotes`."
        )


def with_times(reply: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """Return a reply with its ``time`` on the market's clock, in place of text."""
    if "time" not in reply:
        return reply
    times = pd.to_datetime(reply["time"], utc=True, format="ISO8601").dt.as_unit("us")
    return reply.assign(time=times.dt.tz_convert(rules.timezone))
