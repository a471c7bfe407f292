"""A pretrained model. It needs the extra `pretrained`."""

from typing import Annotated

from pydantic import Field

from meritcast.forecasting.model import Search
from meritcast.forecasting.pretrained import Pretrained, PretrainedSettings


class HourSettings(PretrainedSettings):
    # Short, as a day has 24 issues.
    context_days: Annotated[int, Search(7, 28, log=True)] = Field(14, ge=2, le=341)


class PretrainedHours(Pretrained):
    Settings = HourSettings


MODEL = PretrainedHours
