"""Downloads that revise earlier ones. No revision changes what was known before it came."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from meritcast.market.clock import utc
from meritcast.market.rules import Rules
from meritcast.market.vintages import NEVER, UNDATED, Vintages
from meritcast.sources.part import Part
from meritcast.sources.spec import Source


def as_first_known(parts: Sequence[Part], name: str, rules: Rules) -> list[Part]:
    """Return one address's parts, with only the value of an input that was known when it was due.

    That value is the last that was downloaded by then, or else the first that was downloaded.
    An outcome, such as load, that a reply gave before its interval had ended was a placeholder.
    """
    own = [k for k, part in enumerate(parts) if name in part.frame and name not in part.vintages]
    columns = [parts[k].frame[name] for k in own]
    if len(own) < 2 or (values := pd.concat(columns)).dropna().index.is_unique:
        return list(parts)
    lengths = [len(column) for column in columns]
    # A download whose moment is not known counts as later than any value was due.
    fetched = np.repeat([parts[k].fetched or NEVER for k in own], lengths)
    times, position = utc(values.index), np.arange(len(values))
    due = rules.known_at(name, values.index)
    is_in_time = fetched <= due
    is_placeholder = np.zeros(len(values), dtype=bool)
    if not rules.is_forecast(name):
        is_placeholder = fetched < utc(values.index + rules.clock.step)
    # The best value of each time sorts first.
    rank = np.where(is_in_time, -position, position)
    order = np.lexsort((rank, ~is_in_time, is_placeholder, values.isna(), times))
    is_kept = np.zeros(len(values), dtype=bool)
    is_kept[order[np.append(True, np.diff(times[order]) > 0)]] = True
    kept = list(parts)
    for k, mask in zip(own, np.split(is_kept, np.cumsum(lengths)[:-1]), strict=True):
        if not mask.all():
            frame = parts[k].frame
            kept[k] = replace(parts[k], frame=frame.assign(**{name: frame[name].where(mask)}))
    return kept


def with_vintages(parts: Sequence[Part], source: Source) -> list[Part]:
    """Return one address's parts, with the times at which their vintages were really known.

    No value was published later than it was downloaded. Of two inputs that state the same time of
    publishing, the one that was downloaded first stays.
    """
    if source.vintages:
        parts = list(_as_fetched(parts))
    else:
        parts = [_published_by_then(part) for part in parts]
    for name in {name for part in parts for name in part.vintages} - {"price"}:
        parts = _without_restatements(parts, name)
    return list(parts)


def _as_fetched(parts: Sequence[Part]) -> Iterator[Part]:
    """Date each download by its moment, but for history that it is the first to bring."""
    seen: dict[str, np.ndarray] = {}
    for part in sorted(parts, key=lambda part: part.fetched or UNDATED):
        vintages = {}
        for name, own in part.dated(part.fetched or UNDATED).vintages.items():
            is_new = ~np.isin(own.time, seen.get(name, own.time[:0]))
            seen[name] = np.append(seen.get(name, own.time[:0]), own.time[is_new])
            is_history = is_new & (own.time <= own.published)
            vintages[name] = replace(own, published=np.where(is_history, UNDATED, own.published))
        yield replace(part, vintages=vintages)


def _published_by_then(part: Part) -> Part:
    if part.fetched is None:
        return part
    vintages = {
        name: Vintages.of(own.time, np.minimum(own.published, part.fetched), own.value)
        for name, own in part.vintages.items()
    }
    return replace(part, vintages=vintages)


def _without_restatements(parts: Sequence[Part], name: str) -> list[Part]:
    every = [part.vintages[name] for part in parts]
    time = np.concatenate([own.time for own in every])
    published = np.concatenate([own.published for own in every])
    is_first = ~pd.MultiIndex.from_arrays([time, published]).duplicated()
    masks = np.split(is_first, np.cumsum([len(own.time) for own in every])[:-1])
    return [
        replace(part, vintages=part.vintages | {name: own.take(mask)})
        for part, own, mask in zip(parts, every, masks, strict=True)
    ]
