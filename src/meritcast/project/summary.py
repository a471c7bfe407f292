"""The end of a run: the leaderboards, the status, the forecast, the next steps and failures."""

from collections.abc import Mapping, Sequence

from meritcast.common.errors import InputError
from meritcast.project.jobs import Job
from meritcast.project.paths import DAILY_STEPS, Paths, ProjectPaths, experiment
from meritcast.project.report import write_index
from meritcast.project.roster import forecasts_of, roster
from meritcast.report.bulletin import Bulletin
from meritcast.report.leaderboard import LEGEND, Leaderboard, subject
from meritcast.report.status import statuses
from meritcast.report.status_text import is_many, status_text


def summarise(project: ProjectPaths, in_full: bool = True) -> None:
    """Print the results of a run, and raise ``InputError`` if any job stopped.

    Args:
        project: The project's paths.
        in_full: Whether to print the leaderboards and the next steps too. Those of many markets
            are always left to their reports.
    """
    everything = forecasts_of(project)
    boards = {paths: Leaderboard.load(paths.leaderboard) for paths in everything if in_full}
    bulletins = write_index(project, dict.fromkeys(paths.market for paths in everything))
    healths = [health for bulletin in bulletins.values() for health in bulletin.healths]
    cards = [card for bulletin in bulletins.values() for card in bulletin.plans]
    is_brief = is_many(healths)
    if not is_brief:
        for board in boards.values():
            print(f"\n{board.text()}")
        if any(board.has_tests for board in boards.values()):
            print("", *LEGEND, sep="\n")
    failures = _stopped_jobs(everything) + _stopped_neighbours(project)
    if healths and not experiment():
        print(f"\n{status_text(statuses(healths), cards)}")
        if not is_brief:
            _print_headlines(bulletins)
        failures += [f"{card.name} (plan): {card.failure}" for card in cards if card.failure]
    with_models = [paths for paths, board in boards.items() if board.entries]
    if with_models:
        pages = [project.index] if is_brief else [paths.report for paths in everything]
        _print_next_steps(with_models[0], ", ".join(dict.fromkeys(map(str, pages))))
    if failures:
        lead = "Everything else has finished, and the next run tries this again:"
        raise InputError("\n  ".join([lead, *failures]))


def _stopped_jobs(everything: Sequence[Paths]) -> list[str]:
    lines = [
        f"{paths.market}: {alert.words}"
        for paths in everything
        for last_step in (DAILY_STEPS[-1], "report")
        for alert in Job(last_step, paths).alerts("stopped")
    ]
    return list(dict.fromkeys(lines))


def _stopped_neighbours(project: ProjectPaths) -> list[str]:
    """Return the failures of the zones that are only data."""
    return [
        f"{name}: {alert.words}"
        for name, market in roster(project, with_data=True).items()
        if not market.is_deployed
        for alert in Job("ingest", project.of_market(name)).alerts("stopped")
    ]


def _print_headlines(bulletins: Mapping[str, Bulletin]) -> None:
    for market, bulletin in bulletins.items():
        if bulletin.headlines:
            first = bulletin.headlines[0]
            title = bulletin.day_word(first.date) + first.title
            lines = [line for outlook in bulletin.headlines for line in outlook.lines]
            print(f"\n{subject(market, bulletin.simulated)}: {title}", *lines, sep="\n  ")


def _print_next_steps(paths: Paths, reports: str) -> None:
    model = f"models:/{paths.name}@champion"
    print(
        f"\nNext:\n"
        f"  Read      {reports}\n"
        f"  Use       {paths.latest}\n"
        f"  Forecast  meritcast forecast {paths.market} --product {paths.product}\n"
        f"  Compare   mlflow ui\n"
        f"  Serve     meritcast serve\n"
        f"  Score     mlflow models serve -m {model} --env-manager local -p 5001\n"
    )
