"""The ensemble, combined with a pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import WithPretrained

MODEL = WithPretrained
