"""A project's folder. Most methods run in a new process, so each imports only what it needs."""

from datetime import date, datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meritcast.common.environment import load_keys
from meritcast.project.format import require_current_format
from meritcast.project.paths import ProjectPaths

if TYPE_CHECKING:
    import pandas as pd


class Project:
    """A folder that `meritcast init` made.

    Args:
        folder: By default the working folder.

    Example::

        project = meritcast.Project(".")
    """

    def __init__(self, folder: str | PathLike[str] = ".") -> None:
        self.folder = Path(folder).resolve()

    def __repr__(self) -> str:
        return f"Project({str(self.folder)!r})"

    def forecast(
        self,
        market: str,
        product: str,
        issued: str | date | None = None,
        *,
        series: str | None = None,
        explain: bool = False,
        **options: Any,
    ) -> "pd.DataFrame":
        """Return the champion's forecast.

        Args:
            market: The market's name in params.yaml.
            product: Such as ``day_ahead``.
            issued: For an earlier time, the version that was champion then answers.
            series: One of the series that params.yaml lists for the market.
            explain: Give each input's contribution in place of the quantiles.
            **options: As for ``Forecaster.predict``.

        Example::

            print(project.forecast("demo", "day_ahead"))
        """
        from meritcast.api.champion import question
        from meritcast.api.request import with_times
        from meritcast.project.roster import name_of_series

        name = name_of_series(self._paths, market, series)
        asked = question(self._paths.of(name, product), issued, options)
        return with_times(asked.answer(explain), asked.rules)

    def status(self, market: str | None = None, product: str | None = None) -> "pd.DataFrame":
        """Return a row per market and product: its champion, live scores and ``alerts``.

        Args:
            market: The name of the only market to show. By default all are shown.
            product: The name of the only product to show. By default all are shown.

        Example::

            print(project.status()[["market", "product", "alerts"]])
        """
        import pandas as pd

        from meritcast.operation.publish import healths
        from meritcast.report.status import statuses

        found = statuses(healths(self._paths, market, product))
        table = pd.DataFrame([status.row for status in found])
        return table.assign(issued=pd.to_datetime(table["issued"], utc=True))

    def scan(self) -> None:
        """Check the settings, download, and tell DVC which stages are out of date."""
        from meritcast.operation.closing import telling_of_a_stop
        from meritcast.project.housekeeping import require_space, sweep
        from meritcast.project.locks import stage_lock
        from meritcast.project.scan import scan

        with stage_lock(self._paths), telling_of_a_stop(self._paths):
            sweep(self._paths)
            require_space(self._paths.root)
            scan(self._paths)

    def publish(self) -> None:
        """Log to MLflow, promote, refit the champions, issue forecasts and plans, score them."""
        from meritcast.operation.closing import telling_of_a_stop
        from meritcast.operation.publish import publish
        from meritcast.project.locks import registry_lock, stage_lock

        with stage_lock(self._paths), telling_of_a_stop(self._paths), registry_lock(self._paths):
            publish(self._paths)

    def issue(self) -> None:
        """Download, and issue forecasts and plans from the standing champions, with no refit.

        This does what `meritcast issue` does, for use between the daily runs. If anything
        failed, it raises ``InputError`` once all else is done.
        """
        from meritcast.api.hourly import issue
        from meritcast.operation.closing import send_notices, telling_of_a_stop
        from meritcast.project.backup import prepare_for_push
        from meritcast.project.locks import project_lock
        from meritcast.project.summary import summarise

        with project_lock(self._paths):
            with telling_of_a_stop(self._paths):
                issue(self._paths)
            send_notices(self._paths)
            prepare_for_push(self._paths)
        summarise(self._paths, in_full=False)

    def state(
        self, name: str, stored: float | str, at: str | datetime | None = None
    ) -> "pd.DataFrame":
        """Record a battery's true charge, and return the plan that follows from it.

        Args:
            name: The asset's name in params.yaml.
            stored: The charge in MWh, or a text such as ``"37%"`` or ``"3.7kWh"``.
            at: When it was measured. By default now.
        """
        from meritcast.api.state import record_state
        from meritcast.project.backup import prepare_for_push
        from meritcast.project.locks import project_lock

        with project_lock(self._paths):
            _, table = record_state(self._paths, name, stored, at)
            prepare_for_push(self._paths)
        return table.reset_index()

    def fills(self, name: str, fills: "pd.DataFrame | str | PathLike[str]") -> "pd.DataFrame":
        """Record what has really cleared, and return the plan that follows from it.

        Args:
            name: The asset's name in params.yaml.
            fills: The table of orders with a column ``price``, or the path of such a file.
        """
        from meritcast.api.fills import content_of, record_fills
        from meritcast.api.site_forecasts import with_warnings
        from meritcast.project.backup import prepare_for_push
        from meritcast.project.locks import project_lock

        with project_lock(self._paths):
            _, table, (_, *notes) = record_fills(self._paths, name, *content_of(fills))
            prepare_for_push(self._paths)
        return with_warnings(table.reset_index(), notes)

    def report(self, market: str) -> None:
        """Write a market's HTML report.

        Args:
            market: The market's name in params.yaml.
        """
        from meritcast.project.report import write_report

        write_report(self._paths.of_market(market))

    def summarise(self) -> None:
        """Send notices, and print the results. Raise ``InputError`` if a stage failed."""
        from meritcast.operation.closing import send_notices
        from meritcast.project.summary import summarise

        send_notices(self._paths)
        summarise(self._paths)

    @property
    def _paths(self) -> ProjectPaths:
        """The project's paths.

        Inside its folder they are relative, so that no stored file holds a path of this machine.
        """
        require_current_format(self.folder)
        load_keys(self.folder)
        return ProjectPaths(Path() if self.folder == Path.cwd() else self.folder)
