"""The services that give ready markets their further series, each only on request."""

from dataclasses import dataclass

_SWEDEN = ("SE1", "SE2", "SE3", "SE4")
_NORWAY = ("NO1", "NO2", "NO3", "NO4", "NO5")
_ENERGINET_TERMS = "CC BY 4.0. Credit Energi Data Service."
CAISO_TERMS = "Reuse with credit to the California ISO."
ENTSOE_TERMS = "The Transparency Platform's terms. Its prices may not be freely republished."
ERCOT_TERMS = "Its raw data may be redistributed. Addresses outside the US may be blocked."
NYISO_TERMS = "Its legal notice grants no licence: read it."


@dataclass(frozen=True)
class Feed:
    """Some series that one service gives.

    Attributes:
        template: The name of the feed's template in ``series/``. A template has the macros
            ``terms``, ``sources`` and ``delays``, for those three parts of a market file.
        title: The service's name.
        terms: The service's terms of use, in short.
        series: The names of the series.
        markets: The markets that get the series: the codes of zones, or the key of a service.
        key: The environment variable that holds the key, if the service needs one.
    """

    template: str
    title: str
    terms: str
    series: tuple[str, ...]
    markets: tuple[str, ...]
    key: str = ""

    @property
    def notice(self) -> str:
        """The service's name, with any key and the terms of use."""
        key = f", with a key in {self.key}" if self.key else ""
        return f"{self.title}{key}: {self.terms}"


FEEDS = (
    Feed(
        "regelleistung",
        "regelleistung.net",
        "Reproducing its data needs the operators' written consent.",
        ("fcr", "afrr_up", "afrr_down", "afrr_up_average", "afrr_down_average"),
        ("DE-LU",),
    ),
    Feed("exaa", "ENTSO-E", ENTSOE_TERMS, ("exaa",), ("DE-LU", "AT"), key="ENTSOE_TOKEN"),
    Feed("danish_fcr", "Energinet", _ENERGINET_TERMS, ("fcr",), ("DK1",)),
    Feed(
        "nordic_fcr",
        "Energinet",
        _ENERGINET_TERMS,
        ("fcr_n", "fcr_d_up", "fcr_d_down"),
        ("DK2", *_SWEDEN),
    ),
    Feed(
        "nordic_afrr",
        "Energinet",
        _ENERGINET_TERMS,
        ("afrr_up", "afrr_down"),
        ("DK1", "DK2", "FI", *_NORWAY, *_SWEDEN),
    ),
    Feed("danish_imbalance", "Energinet", _ENERGINET_TERMS, ("imbalance",), ("DK1", "DK2")),
    Feed(
        "caiso",
        "CAISO",
        CAISO_TERMS,
        ("regulation_up", "regulation_down", "spinning", "non_spinning", "real_time"),
        ("caiso",),
    ),
    Feed("nyiso", "NYISO", NYISO_TERMS, ("real_time",), ("nyiso",)),
    Feed("ercot", "ERCOT", ERCOT_TERMS, ("real_time",), ("ercot",)),
)
