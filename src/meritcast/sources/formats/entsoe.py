"""ENTSO-E's market documents, whose points are placed by their position in a period."""

import re
from collections.abc import Sequence
from dataclasses import replace
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd

from meritcast.common.errors import InputError
from meritcast.sources import limits
from meritcast.sources.sheet import Sheet, empty_sheet, matches, sheet_of

NO_DATA = "No matching data found"
_MOST_POINTS, _MOST_PERIODS, _MOST_CODES = 500_000, 10_000, 30
_LONGEST_CODE = 60
_AUCTION = "classificationSequence_AttributeInstanceComponent.position"
_CONTRACT, _DAY_AHEAD = "contract_MarketAgreement.type", "A01"
_REPEATS_OMITTED = "A03"
_QUARTER_HOURS_FROM = (
    "2025-09-30T22:00"  # before this, quarter-hours beside hours are another auction's
)


def is_entsoe(root: Element) -> bool:
    return root.tag.endswith("_MarketDocument")


def read_entsoe(root: Element, name: str, wanted: Sequence[str]) -> Sheet:
    """Return a row per interval and series, with the series' codes as columns for ``where``."""
    if "Acknowledgement" in root.tag:
        if NO_DATA in (reason := root.findtext(".//{*}Reason/{*}text", "").strip()):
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
    children = [] if element is None else [child for child in element if not len(child)]
    return {
        child.tag.rpartition("}")[2]: (child.text or "").strip()[:_LONGEST_CODE]
        for child in children
    }


def _points(period: Element, repeats_omitted: bool, room: int) -> dict[str, object]:
    resolution = period.findtext("{*}resolution", "").strip()
    if not (length := re.fullmatch(r"PT([1-9]\d?)([MH])", resolution)):
        raise ValueError(f"its resolution is '{resolution}', and not minutes or an hour")
    step = np.timedelta64(int(length[1]) * (60 if length[2] == "H" else 1), "m")
    bounds = (period.findtext(f"{{*}}timeInterval/{{*}}{side}", "") for side in ("start", "end"))
    start, end = (np.datetime64(text.strip().removesuffix("Z"), "m") for text in bounds)
    if not 0 < (end - start) / step <= room:
        raise ValueError(
            f"its period must run forwards, with at most {_MOST_POINTS:,} points in all"
        )
    count, points = (end - start) // step, [_leaves(p) for p in period.iterfind("{*}Point")]
    places = np.array([int(point.pop("position", "")) - 1 for point in points], dtype=int)
    if ((places < 0) | (places >= count)).any() or len(set(places)) < len(places):
        raise ValueError("a point's position is outside its period, or comes twice")
    source = np.full(count, -1)
    source[places] = places
    source = np.maximum.accumulate(source) if repeats_omitted else source
    given = np.flatnonzero(source >= 0)
    by_place = dict(zip(places, points, strict=True))
    tags = list(dict.fromkeys(tag for point in points for tag in point))[:_MOST_CODES]
    return {
        "start": np.datetime_as_string(start + step * given, "m", "UTC"),
        "resolution": resolution,
        **{tag: [by_place[place].get(tag, "") for place in source[given]] for tag in tags},
    }


def _main_auction(frame: pd.DataFrame, wanted: Sequence[str]) -> pd.DataFrame:
    """Keep the coupled day-ahead auction's rows, unless ``where`` chooses by the same code."""

    def is_open(code: str) -> bool:
        return code in frame and not any(matches(header, [code]) for header in wanted)

    for code, main in ((_CONTRACT, _DAY_AHEAD), (_AUCTION, "1")):
        if is_open(code) and (is_main := frame[code].isin([main, ""])).any():
            frame = frame[is_main]
    if not (is_open("resolution") and frame["resolution"].nunique() > 1):
        return frame
    hourly = frame["resolution"].isin(["PT60M", "PT1H"])
    series = [
        frame[code] for code in (_AUCTION, _CONTRACT, "psrType", "in_Domain.mRID") if code in frame
    ]
    has_both = hourly.groupby([frame["start"].str[:13], *series]).transform("nunique") > 1
    return frame[~has_both | (hourly == (frame["start"] < _QUARTER_HOURS_FROM))]
