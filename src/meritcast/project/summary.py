"""The end of a run: the leaderboards, the status, the forecast, the next steps and failures."""

from meritcast.common.errors import InputError
from meritcast.project.jobs import Job
from meritcast.project.paths import ProjectPaths, experiment
from meritcast.project.report import write_index
from meritcast.project.roster import forecasts_of
from meritcast.report.alerts import as_of_now
from meritcast.report.health import is_many, status_text
from meritcast.report.leaderboard import Leaderboard, subject


def summarise(project: ProjectPaths, in_full: bool = True) -> None:
    """Unless ``in_full``, the leaderboards and the next steps are left out."""
    everything = forecasts_of(project)
    boards = {paths: Leaderboard.load(paths.leaderboard) for paths in everything if in_full}
    bulletins = write_index(project, dict.fromkeys(paths.market for paths in everything))
    healths = [h for paths in everything if (h := bulletins[paths.market].of(paths.product))]
    cards = [card for bulletin in bulletins.values() for card in bulletin.plans]
    many = is_many(healths)  # whose leaderboards and forecasts are left to their reports
    for board in () if many else boards.values():
        print(f"\n{board.text()}")
    if healths and not experiment():
        print(f"\n{status_text(as_of_now(healths), cards)}")
        for market, bulletin in () if many else bulletins.items():
            if lines := [line for outlook in bulletin.headlines for line in outlook.lines]:
                top = bulletin.headlines[0]
                title = bulletin.day_word(top.date) + top.title
                print(f"\n{subject(market, bulletin.simulated)}: {title}", *lines, sep="\n  ")
    if first := next((paths for paths, board in boards.items() if board.entries), None):
        pages = [project.index] if many else [paths.report for paths in everything]
        reports = ", ".join(dict.fromkeys(map(str, pages)))
        model = f"models:/{first.name}@champion"
        print(
            f"\nNext:\n"
            f"  Read      {reports}\n"
            f"  Use       {first.latest}\n"
            f"  Forecast  meritcast forecast {first.market} --product {first.product}\n"
            f"  Compare   mlflow ui\n"
            f"  Serve     meritcast serve\n"
            f"  Score     mlflow models serve -m {model} --env-manager local -p 5001\n"
        )
    failures = [f"{market}: {message}" for market, message in stage_failures(project)]
    if not experiment():
        failures += [f"{card.name} (plan): {card.failure}" for card in cards if card.failure]
    if failures:
        lead = "Everything else has finished, and the next run tries this again:"
        raise InputError("\n  ".join([lead, *failures]))


def stage_failures(project: ProjectPaths) -> list[tuple[str, str]]:
    """Return the market and the message of each failure that stopped a job."""
    found = []
    for paths in forecasts_of(project):
        publish, report = Job("publish", paths), Job("report", paths)
        own = [t.message for t in (*publish.failures, *report.failures) if t.kind == "stopped"]
        found += [(paths.market, message) for message in publish.upstream("stopped") + own]
    return list(dict.fromkeys(found))
