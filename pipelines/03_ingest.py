"""Read the raw files into one table, which knows when each value became known.

Saving it also renews its snapshot, if `retune` says that it is time. The next four stages work
on the snapshot, so DVC skips them on the days between.
"""

import meritcast


def ingest(stage: meritcast.Stage) -> None:
    market = meritcast.ingest(stage.files["market"], stage.load("raw"))
    stage.save(market)


meritcast.run_step("ingest", ingest)
