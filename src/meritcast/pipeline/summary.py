"""Stage: print the leaderboards and the next commands."""

from meritcast.common.config import PARAMS_FILE, read_yaml
from meritcast.pipeline.layout import Paths
from meritcast.report.leaderboard import Leaderboard


def run() -> None:
    # The scan stage has checked the file, and reading it plainly spares importing the products.
    params = read_yaml(PARAMS_FILE)
    everything = [Paths(m, product) for m in params["markets"] for product in params["products"]]
    boards = [Leaderboard.load(paths.leaderboard) for paths in everything]
    for board in boards:
        print(f"\n{board.text()}")
    first = max(boards, key=lambda board: bool(board.entries))
    model = f"models:/{first.market}-{first.product}@champion"
    reports = ", ".join(dict.fromkeys(str(paths.report) for paths in everything))
    print(
        f"\nNext:\n"
        f"  Read      {reports}\n"
        f"  Forecast  meritcast forecast {first.market} --product {first.product}\n"
        f"  Compare   mlflow ui\n"
        f"  Serve     mlflow models serve -m {model} --env-manager local -p 5001\n"
    )
