"""One of a project's assets, for the commands that record something and plan again."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import pandas as pd

from meritcast.common.errors import InputError, choices
from meritcast.operation.live_site import LiveSite, newest_forecast
from meritcast.operation.plan_day import keep_step
from meritcast.operation.plan_record import PlanRecord
from meritcast.project.assets import assets_of, market_of
from meritcast.project.bulletins import write_bulletins
from meritcast.project.jobs import Job
from meritcast.project.paths import AssetPaths, ProjectPaths
from meritcast.project.report import write_page
from meritcast.report.plans import PlanCard


@dataclass(frozen=True)
class LiveAsset:
    """An asset with the newest issue of its market, which is of a ``product``."""

    paths: AssetPaths
    live: LiveSite
    record: PlanRecord
    product: str

    @classmethod
    def named(cls, project: ProjectPaths, name: str) -> Self:
        """Return the asset that params.yaml lists under a name. The caller holds the lock."""
        if not project.params.exists():
            raise InputError("There is no project here. Go to one.")
        assets = assets_of(project)
        if name not in assets:
            raise InputError(f"{project.params} lists no asset '{name}'. {choices(name, assets)}")
        paths = project.of_asset(market_of(project, assets[name]).market, name, assets[name])
        newest = newest_forecast(paths)
        if not (newest and paths.table.exists()):
            raise InputError(f"{paths.market} has no forecast to plan on. Run `dvc repro` first.")
        live = LiveSite.of(paths, newest[1])
        assert live.record
        return cls(paths, live, live.record, newest[0])

    def planned_again(self, now: pd.Timestamp) -> tuple[PlanCard, pd.DataFrame]:
        """Plan from the issued forecasts, keep the plan, and return it with its card."""
        paths, record = self.paths, self.record
        card, table = keep_step(
            paths, self.live, self.product, now, lambda *_: record.meter_forecasts()
        )
        card.save(paths.plan_card)
        Job("plan", paths).start()  # This clears any earlier failure, and the next run plans again.
        write_bulletins(paths)
        with suppress(InputError):  # The next run writes the report anew, and tells of any fault.
            write_page(paths)
        return card, table
