"""The routes. A run replaces each file in one step, so every answer is of one whole run."""

import asyncio
import secrets
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import JSONResponse

from meritcast.common.errors import InputError, choices
from meritcast.project.paths import ProjectPaths
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import alert_lines
from meritcast.report.page import render_index
from meritcast.server import plans, shapes
from meritcast.server.files import Files
from meritcast.server.replies import Memo, Reply

_FORMATS = ("json", "csv", "evcc", "emhass")
_METHODS = ["GET", "HEAD"]
_WAITS, _WAIT_SECONDS = 20, 0.05


class Routes:
    def __init__(self, project: ProjectPaths) -> None:
        self.project, self.files, self.memo = project, Files(project), Memo()

    async def index(self, request: Request) -> Response:
        if "application/json" in request.headers.get("accept", ""):
            markets = {market: self._products(market) for market in self.files.markets()}
            return Reply.of_json({"markets": markets}).to(request)
        return self._index("reports/").to(request)

    async def forecast(
        self, request: Request, market: str, product: str, format: str = "json"
    ) -> Response:
        _require(market, self.files.markets(), "market")
        paths = self.project.of(market, product)
        _require(product, self._products(market), "forecast")
        if not (latest := self.files.state(paths.latest)):
            raise HTTPException(404, f"{product}'s file leads out of forecasts/. Copy it there.")
        if format not in _FORMATS:
            raise HTTPException(400, f"There is no format '{format}'. {choices(format, _FORMATS)}")
        state = latest, self.files.state(paths.bulletin)
        make = partial(self._forecast, market, product, format)
        return self.memo.get((market, product, format), state, make).to(request)

    async def plan(self, request: Request, name: str, format: str = "json") -> Response:
        bulletins = self._bulletins()
        cards = {c.name: (m, c) for m, b in bulletins.items() for c in b.plans if c.sentence}
        _require(name, list(cards), "plan")
        if format not in _FORMATS[:2]:
            raise HTTPException(400, f"A plan has no format '{format}'. Choose from: json, csv.")
        (market, card), folder = cards[name], self.project.plan(name)
        rows, schedule = (
            self.memo.get(file, self.files.state(file), partial(self.files.rows, file))
            for file in (folder / "latest.csv", folder / "schedule.csv")
        )
        if format == "csv":
            return Reply(self.files.read(folder / "latest.csv"), "text/csv").to(request)
        now = plans.now(schedule, bulletins[market].minutes, datetime.now(UTC))
        content = plans.as_json(rows, card, market, bulletins[market])
        return Reply.of_json({"now": now} | content).to(request)

    async def report(self, request: Request, name: str) -> Response:
        markets = self.files.markets()
        market = name if name in markets else name.removesuffix(".html")
        if market == self.project.index.stem and market not in markets:
            return self._index("").to(request)
        _require(market, markets, "market")
        file = self.project.of_market(market).report
        for _ in range(_WAITS):  # DVC takes a file away for a moment, when it moves it to its cache
            reply = self.memo.get(
                file, self.files.state(file), lambda: Reply(self.files.read(file), "text/html")
            )
            if reply.body[-20:].rstrip().endswith(b"</html>"):
                return reply.to(request)
            await asyncio.sleep(_WAIT_SECONDS)
        raise HTTPException(404, f"{market} has no report yet. Run `dvc repro`.")

    async def status(self, request: Request) -> Response:
        healths = [h for bulletin in self._bulletins().values() for h in bulletin.current_healths]
        alerts = alert_lines(healths) if healths else ["There is no status yet. Run `dvc repro`."]
        return Reply.of_json({"status": [h.row for h in healths], "alerts": alerts}).to(request)

    async def health(self) -> Response:
        return JSONResponse({"status": "ok"})

    def _forecast(self, market: str, product: str, format: str) -> Reply:
        issues, bulletin = partial(self.files.issues, market, product), self._bulletin(market)
        latest = next(issues())
        if format == "csv":
            return Reply(latest.text.encode(), "text/csv")
        if format == "json":
            return Reply.of_json(shapes.as_json(latest, bulletin))
        if "forecast" not in latest.rows[0]:
            raise HTTPException(
                400, f"{product} has no price per interval. For {format}, ask for week_ahead."
            )
        shape = shapes.as_evcc if format == "evcc" else shapes.as_emhass
        return Reply.of_json(shape(shapes.tariff(issues(), bulletin)))

    def _products(self, market: str) -> list[str]:
        """One that is no longer run keeps its files, which must not pass for a forecast."""
        run = {health.product for health in self._bulletin(market).healths}
        return [name for name in self.files.products(market) if name in run or not run]

    def _index(self, folder: str) -> Reply:
        return Reply(render_index(self._bulletins(), folder).encode(), "text/html")

    def _bulletin(self, market: str) -> Bulletin:
        file = self.project.of_market(market).bulletin
        return self.memo.get(file, self.files.state(file), partial(self.files.bulletin, market))

    def _bulletins(self) -> dict[str, Bulletin]:
        return {market: self._bulletin(market) for market in self.files.markets()}


def application(project: ProjectPaths, token: str = "") -> FastAPI:
    async def authorise(request: Request) -> None:
        scheme, _, given = request.headers.get("authorization", "").partition(" ")
        is_right = secrets.compare_digest(given.strip().encode("latin-1"), token.encode())
        if not (scheme.lower() == "bearer" and is_right):
            advice = "Send the header `Authorization: Bearer` with the server's MERITCAST_TOKEN."
            raise HTTPException(401, advice, {"WWW-Authenticate": "Bearer"})

    async def damaged(request: Request, error: Exception) -> Response:
        return JSONResponse({"detail": str(error)}, 503)

    app, routes = FastAPI(openapi_url=None, redirect_slashes=False), Routes(project)
    guarded = APIRouter(dependencies=[Depends(authorise)] if token else [])
    guarded.add_api_route("/", routes.index, methods=_METHODS)
    guarded.add_api_route("/forecasts/{market}/{product}", routes.forecast, methods=_METHODS)
    guarded.add_api_route("/plans/{name}", routes.plan, methods=_METHODS)
    guarded.add_api_route("/reports/{name}", routes.report, methods=_METHODS)
    guarded.add_api_route("/status", routes.status, methods=_METHODS)
    guarded.add_api_route("/{other:path}", _no_route, methods=_METHODS)
    app.add_api_route("/health", routes.health, methods=_METHODS)
    app.include_router(guarded)
    app.add_exception_handler(InputError, damaged)
    return app


async def _no_route() -> None:
    known = "/, /forecasts/<market>/<product>, /plans/<name>, /reports/<market>, /status or /health"
    raise HTTPException(404, f"There is nothing here. Ask for {known}.")


def _require(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        remedy = choices(name, known) if known else "Run `dvc repro`."
        raise HTTPException(404, f"There is no {what} '{name}'. {remedy}")
