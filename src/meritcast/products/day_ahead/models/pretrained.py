"""A pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import Pretrained

MODEL = Pretrained
