"""ENTSO-E's market documents, whose points are placed by their position in a period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.services import ENTSOE_NO_DATA
from meritcast.sources.sheet import Sheet, empty_sheet, matches, sheet_of

_MOST_POINTS = 500_000
_MOST_PERIODS = 10_000
_MOST_CODES = 30
_LONGEST_CODE = 60
_AUCTION = "classificationSequence_AttributeInstanceComponent.position"
_CONTRACT = "contract_MarketAgreement.type"
# The codes that mark the coupled day-ahead auction.
_MAIN_AUCTION = {_CONTRACT: "A01", _AUCTION: "1"}
_REPEATS_OMITTED = "A03"  # A curve of this type leaves out a point that equals the one before.
# Before this time, quarter-hours that stand beside hours are those of another auction.
_QUARTER_HOURS_FROM = "2025-09-30T22:00"
_RESOLUTION = re.compile(r"PT([1-9]\d?)([MH])")  # such as PT15M


def is_entsoe(root: Element) -> bool:
    """Say whether the root of an XML file is that of an ENTSO-E document."""
    return root.tag.endswith("_MarketDocument")


def read_entsoe(root: Element, name: str, wanted: Sequence[str]) -> Sheet:
    """Return a row per interval and series, with the series' codes as columns for ``where``."""
    if "Acknowledgement" in root.tag:
        reason = root.findtext(".//{*}Reason/{*}text", "").strip()
        if ENTSOE_NO_DATA in reason:
            return empty_sheet(name, list(wanted))
        raise InputError(f"{name} is a refusal by ENTSO-E, which says: {reason[:300]}")
    frames: list[pd.DataFrame] = []
    room = _MOST_POINTS
    for number, series in enumerate(root.iterfind("{*}TimeSeries"), 1):
        codes = _leaves(series) | _leaves(series.find("{*}MktPSRType"))
        codes.pop("mRID", None)
        try:
            for period in series.iterfind("{*}Period"):
                points = _points(period, codes.get("curveType") == _REPEATS_OMITTED, room)
                if len(codes | points) > _MOST_CODES or len(frames) == _MOST_PERIODS:
                    most = f"{_MOST_CODES} codes and {_MOST_PERIODS:,} periods"
                    raise ValueError(f"it is over the limit of {most}")
                frames.append(pd.DataFrame(codes | points))
                room -= len(frames[-1])
        except (ValueError, LookupError, OverflowError) as error:
            raise InputError(f"{name}, TimeSeries {number}: {error}. Get it again.") from None
    if not frames:
        return empty_sheet(name, list(wanted))
    width = len({code for frame in frames for code in frame})
    limits.CELLS.check(width * (_MOST_POINTS - room), name)
    frame = _main_auction(pd.concat(frames, ignore_index=True).fillna(""), wanted)
    return replace(sheet_of(name, frame.set_axis(range(1, len(frame) + 1))), row="point")


def _leaves(element: Element | None) -> dict[str, str]:
    """Return the text of an element's children that have no children, by tag."""
    children = [] if element is None else [child for child in element if not len(child)]
    return {
        child.tag.rpartition("}")[2]: (child.text or "").strip()[:_LONGEST_CODE]
        for child in children
    }


def _points(period: Element, repeats_omitted: bool, room: int) -> dict[str, object]:
    """Return a period's points as columns. There is ``room`` for only so many more points."""
    resolution = period.findtext("{*}resolution", "").strip()
    length = _RESOLUTION.fullmatch(resolution)
    if not length:
        raise ValueError(f"its resolution is '{resolution}', and not minutes or an hour")
    step = np.timedelta64(int(length[1]) * (60 if length[2] == "H" else 1), "m")
    bounds = (period.findtext(f"{{*}}timeInterval/{{*}}{side}", "") for side in ("start", "end"))
    start, end = (np.datetime64(text.strip().removesuffix("Z"), "m") for text in bounds)
    if not 0 < (end - start) / step <= room:
        raise ValueError(
            f"its period must run forwards, with at most {_MOST_POINTS:,} points in all"
        )
    count = (end - start) // step
    points = [_leaves(point) for point in period.iterfind("{*}Point")]
    places = np.array([int(point.pop("position", "")) - 1 for point in points], dtype=int)
    if ((places < 0) | (places >= count)).any() or len(set(places)) < len(places):
        raise ValueError("a point's position is outside its period, or comes twice")
    source = np.full(count, -1)  # For every interval, the place of the point that gives its value.
    source[places] = places
    if repeats_omitted:
        source = np.maximum.accumulate(source)
    given = np.flatnonzero(source >= 0)
    by_place = dict(zip(places, points, strict=True))
    tags = list(dict.fromkeys(tag for point in points for tag in point))[:_MOST_CODES]
    columns: dict[str, object] = {
        "start": np.datetime_as_string(start + step * given, "m", "UTC"),
        "resolution": resolution,
    }
    for tag in tags:
        columns[tag] = [by_place[place].get(tag, "") for place in source[given]]
    return columns


def _main_auction(frame: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """Keep the coupled day-ahead auction's rows, unless ``where`` chooses by the same code."""

    def is_open(code: str) -> bool:
        return code in frame and not any(matches(header, [code]) for header in wanted)

    for code, main in _MAIN_AUCTION.items():
        if is_open(code):
            is_main = frame[code].isin([main, ""])
            if is_main.any():
                frame = frame[is_main]
    if not (is_open("resolution") and frame["resolution"].nunique() > 1):
        return frame
    hourly = frame["resolution"].isin(["PT60M", "PT1H"])
    series = [
        frame[code] for code in (_AUCTION, _CONTRACT, "psrType", "in_Domain.mRID") if code in frame
    ]
    hour = frame["start"].str[:13]  # such as 2024-03-30T14
    has_both = hourly.groupby([hour, *series]).transform("nunique") > 1
    main_is_hourly = frame["start"] < _QUARTER_HOURS_FROM
    return frame[~has_both | (hourly == main_is_hourly)]
