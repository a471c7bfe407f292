"""Keep a market's files just as they came, so that DVC versions them.

On a machine that lacks the originals, the copies that `dvc pull` has brought stand in.
"""

import meritcast


def fetch(stage: meritcast.Stage) -> None:
    stage.save(meritcast.fetch(stage.files["market"], kept=stage.files["raw"]))


meritcast.run_step("fetch", fetch)
