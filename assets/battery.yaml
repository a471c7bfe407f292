# An example of a battery. docs/sites.md explains each key.
# market: demo   # its name in params.yaml. Required where that lists several.
decide: before_auction
battery: {power_mw: 5, capacity_mwh: 10, efficiency: 0.9, wear: 10, cycles_per_day: 2}
