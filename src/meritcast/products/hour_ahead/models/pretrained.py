"""A pretrained model. It needs the extra `pretrained`."""

from typing import Annotated

from pydantic import Field

from meritcast.forecasting.model import Search
from meritcast.forecasting.pretrained import Pretrained, PretrainedSettings


class HourSettings(PretrainedSettings):
    """The settings that ``PretrainedHours`` explains."""

    context_days: Annotated[int, Search(7, 28, log=True)] = Field(14, ge=2, le=341)


class PretrainedHours(Pretrained):
    """Chronos-2, without any training, on the last days of prices and of one covariate.

    Settings:
        weights: A hub id, or a folder with the model's files.
        revision: The revision of the weights on the hub.
        context_days: How many days the model reads. The default is short, as a day has 24 issues.
        device: Where the model runs. "auto" takes a GPU if there is one.
    """

    Settings = HourSettings


MODEL = PretrainedHours
