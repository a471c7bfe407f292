"""FRED, which gives the Henry Hub price."""


def answer(services, path, query):
    days = services.gas(query["cosd"], query["coed"], 7).rename("DHHNGSP")
    days = days.mask(days.index.day == 25)  # A holiday has a row without a value.
    return 200, days[days.index.day_of_week < 5].to_csv(index_label="observation_date")
