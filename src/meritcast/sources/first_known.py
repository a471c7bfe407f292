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


def without_revisions(parts: Sequence[Part], name: str, rules: Rules) -> list[Part]:
    """Return a column's parts, with every downloaded value as it was first known.

    A series that can be forecast is the exception, and takes its corrections.
    """
    kept = list(parts)
    if name in rules.targets:
        return kept
    for feed in {part.feed for part in parts if part.feed}:
        places = [
            place
            for place, part in enumerate(parts)
            if part.feed == feed and name not in part.vintages
        ]
        first_known = _as_first_known([parts[place] for place in places], name, rules)
        for place, part in zip(places, first_known, strict=True):
            kept[place] = part
    return kept


def _as_first_known(parts: list[Part], name: str, rules: Rules) -> list[Part]:
    """Return one address's parts, with only the value of an input that was known when it was due.

    That value is the last that was downloaded by then, or else the first that was downloaded.
    An outcome, such as load, that a reply gave before its interval had ended was a placeholder.
    """
    if len(parts) < 2:
        return parts
    values = pd.concat([part.frame[name] for part in parts])
    if values.dropna().index.is_unique:
        return parts
    lengths = [len(part.frame) for part in parts]
    # A download whose moment is not known counts as later than any value was due.
    fetched = np.repeat([part.fetched or NEVER for part in parts], lengths)
    is_in_time = fetched <= rules.known_at(name, values.index)
    is_placeholder = np.zeros(len(values), dtype=bool)
    if not rules.series[name].is_forecast:
        is_placeholder = fetched < utc(values.index + rules.clock.step)

    # Sort by time, and within a time put the best value first. The last key counts most.
    times = utc(values.index)
    position = np.arange(len(values))
    rank = np.where(is_in_time, -position, position)
    order = np.lexsort((rank, ~is_in_time, is_placeholder, values.isna(), times))
    is_first_of_its_time = np.append(True, np.diff(times[order]) > 0)
    is_kept = np.zeros(len(values), dtype=bool)
    is_kept[order[is_first_of_its_time]] = True

    kept = []
    for part, mask in zip(parts, np.split(is_kept, np.cumsum(lengths)[:-1]), strict=True):
        if not mask.all():
            part = replace(part, frame=part.frame.assign(**{name: part.frame[name].where(mask)}))
        kept.append(part)
    return kept


def joined_vintages(
    parts: Sequence[Part], name: str, rules: Rules, grid: pd.DatetimeIndex
) -> Vintages:
    """Join the vintages that a column has within the grid.

    A value that states no time of publishing gets the time that `known` gives it. A series that
    can be forecast is never published before that time.
    """
    first, last = utc(grid)[[0, -1]]
    is_series = name in rules.targets
    dated = []
    for part in parts:
        if name not in part.vintages:
            part = part.dated(UNDATED)
        vintages = part.vintages[name]
        vintages = vintages.take((vintages.time >= first) & (vintages.time <= last))
        published = vintages.published
        if len(published) and (is_series or (published == UNDATED).any()):
            due = rules.known_at(name, rules.clock.local(vintages.time))
            counts_as_due = published < due if is_series else published == UNDATED
            published = np.where(counts_as_due, due, published)
        dated.append(replace(vintages, published=published))
    return Vintages.joined(dated).without_repeats()


def with_vintages(parts: Sequence[Part], source: Source) -> list[Part]:
    """Return one address's parts, with the times at which their vintages were really known.

    No value was published later than it was downloaded. If two values of an input state the same
    time of publishing, the value that was downloaded first stays.
    """
    if source.vintages:
        parts = list(_dated_by_download(parts))
    else:
        parts = [_published_by_download(part) for part in parts]
    for name in {name for part in parts for name in part.vintages} - {"price"}:
        parts = _without_restatements(parts, name)
    return list(parts)


def _dated_by_download(parts: Sequence[Part]) -> Iterator[Part]:
    """Date values by their download. Past values that no earlier download had stay undated."""
    times_seen: dict[str, np.ndarray] = {}
    for part in sorted(parts, key=lambda part: part.fetched or UNDATED):
        by_name = {}
        for name, vintages in part.dated(part.fetched or UNDATED).vintages.items():
            seen = times_seen.get(name, vintages.time[:0])
            is_new = ~np.isin(vintages.time, seen)
            times_seen[name] = np.append(seen, vintages.time[is_new])
            is_history = is_new & (vintages.time <= vintages.published)
            published = np.where(is_history, UNDATED, vintages.published)
            by_name[name] = replace(vintages, published=published)
        yield replace(part, vintages=by_name)


def _published_by_download(part: Part) -> Part:
    """Move any time of publishing that lies after the part's download back to the download."""
    if part.fetched is None:
        return part
    by_name = {}
    for name, vintages in part.vintages.items():
        published = np.minimum(vintages.published, part.fetched)
        by_name[name] = Vintages.of(vintages.time, published, vintages.value)
    return replace(part, vintages=by_name)


def _without_restatements(parts: Sequence[Part], name: str) -> list[Part]:
    """Keep only the first value of a column for every pair of a time and a time of publishing."""
    by_part = [part.vintages[name] for part in parts]
    time = np.concatenate([vintages.time for vintages in by_part])
    published = np.concatenate([vintages.published for vintages in by_part])
    is_first = ~pd.MultiIndex.from_arrays([time, published]).duplicated()
    masks = np.split(is_first, np.cumsum([len(vintages.time) for vintages in by_part])[:-1])
    return [
        replace(part, vintages=part.vintages | {name: vintages.take(mask)})
        for part, vintages, mask in zip(parts, by_part, masks, strict=True)
    ]
