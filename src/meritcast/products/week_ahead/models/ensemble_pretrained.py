"""The ensemble, combined with a pretrained model. It needs the extra `pretrained`."""

from meritcast.forecasting.pretrained import WithPretrained


class WeekWithPretrained(WithPretrained):
    """The mean of `ensemble` and `pretrained`. Lead 1 is the forecast of `day_ahead`.

    Settings:
        members: The models to average.
        sharpness: A member's weight is its recent loss to the power of minus this.
        half_life_days: The age at which a day's loss counts half in a member's weight.
        memory_days: How many days of the members' past forecasts it learns from.
    """

    follows_base = True
    base_model = "ensemble_pretrained"


MODEL = WeekWithPretrained
