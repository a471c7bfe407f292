"""The routes. A run replaces each file in one step, so every answer is of one whole run."""

import asyncio
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import partial
from http import HTTPStatus
from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.exceptions import RequestValidationError
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import HTMLResponse, JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.background import BackgroundTask

from meritcast.common.errors import InputError, choices
from meritcast.operation.tables import parse_table
from meritcast.project.paths import STAMP, ProjectPaths
from meritcast.report.alerts import Alert
from meritcast.report.bulletin import Bulletin
from meritcast.report.health import Health
from meritcast.report.page import render_failure, render_index, stamp_of, stamp_script
from meritcast.report.plans import PlanCard
from meritcast.report.status import statuses
from meritcast.report.status_text import status_json
from meritcast.server import orders, plans, query, shapes, state, writing
from meritcast.server.access import guard, refuse_without_token
from meritcast.server.files import Files
from meritcast.server.metrics import metrics
from meritcast.server.replies import Memo, Reply, wants_html
from meritcast.server.tariffs import under_tariff

_WORTH_COMPRESSING = 20_000  # In bytes.
_METHODS = ["GET", "HEAD"]
# How often, and for how long each time, a request waits for a report that is not there.
_WAITS = 20
_WAIT_SECONDS = 0.05


class Routes:
    """The handlers of the server's routes, for one project."""

    def __init__(self, project: ProjectPaths) -> None:
        self.project = project
        self.files = Files(project)
        self.memo = Memo()

    async def index(self, request: Request) -> Response:
        """Answer with the list of markets, as a page or as JSON."""
        if "application/json" in request.headers.get("accept", ""):
            markets = {market: self._products(market) for market in self.files.markets()}
            return Reply.of_json({"markets": markets}).to(request)
        return self._index("reports/").to(request)

    async def forecast(
        self,
        request: Request,
        market: str,
        product: str,
        asked: Annotated[query.ForecastQuery, Query()],
    ) -> Response:
        """Answer with a product's newest forecast, or the one that stood at a time."""
        _require(market, self.files.markets(), "market")
        paths = self.project.of(market, product)
        _require(product, self._products(market), "forecast")
        if not self.files.state(paths.latest):
            raise HTTPException(404, f"{product}'s file leads out of forecasts/. Copy it there.")
        query.refuse_slips(request.query_params, query.ForecastQuery.model_fields)
        timezone = self._bulletin(market).timezone
        at = None if asked.issued is None else query.moment(asked.issued, timezone)
        version = self.files.forecast_state(market, product), asked, at
        make = partial(self._forecast, market, product, asked, at)
        return self.memo.get((market, product, asked.format), version, make).to(request)

    async def plan(
        self, request: Request, name: str, asked: Annotated[query.PlanQuery, Query()]
    ) -> Response:
        """Answer with an asset's newest plan."""
        query.refuse_slips(request.query_params, query.PlanQuery.model_fields)
        market, bulletin, card = self._planned(name)
        self._require_sound_plan(name)
        # The whole answer comes from the bulletin, so a run cannot change one part before another.
        if asked.format == "csv":
            return Reply(card.plan_csv.encode(), "text/csv").to(request)
        rows, schedule = (
            parse_table(text.encode(), self.project.of_market(market).bulletin).to_pylist()
            for text in (card.plan_csv, card.schedule_csv)
        )
        now = plans.now(schedule, card.minutes or bulletin.minutes, datetime.now(UTC))
        content = plans.as_json(rows, card, market, bulletin)
        return Reply.of_json({"now": now} | content).to(request)

    async def state(self, request: Request, name: str) -> Response:
        """Record a battery's true charge, and answer with the plan that follows from it."""
        self._card(name)
        reported = await state.reported_in(request)
        await run_in_threadpool(state.record, self.project, name, reported)
        response = await self.plan(request, name, query.PlanQuery())
        response.background = BackgroundTask(writing.back_up, self.project)
        return response

    async def orders(
        self, request: Request, name: str, asked: Annotated[query.PlanQuery, Query()]
    ) -> Response:
        """Answer with an asset's orders for the gates that are open now."""
        query.refuse_slips(request.query_params, query.PlanQuery.model_fields)
        _, bulletin, card = self._planned(name)
        now = datetime.now(UTC)
        if asked.format == "csv":
            return Reply(orders.open_orders(card, now).encode(), "text/csv").to(request)
        return Reply.of_json(orders.as_json(card, bulletin, now)).to(request)

    async def fills(self, request: Request, name: str) -> Response:
        """Record what has really cleared, and answer with the orders that are still open."""
        self._card(name)
        body = await writing.body_of(request, orders.MOST_BYTES, "Send only the newest fills.")
        notes = await run_in_threadpool(orders.record, self.project, name, body)
        _, bulletin, card = self._card(name)
        content = orders.as_json(card, bulletin, datetime.now(UTC)) | {"notes": notes}
        return JSONResponse(content, background=BackgroundTask(writing.back_up, self.project))

    async def report(self, request: Request, name: str) -> Response:
        """Answer with a market's HTML report."""
        markets = self.files.markets()
        if name.endswith(STAMP):
            return Reply(self._stamp(name.removesuffix(STAMP)), "text/javascript").to(request)
        market = name if name in markets else name.removesuffix(".html")
        if market == self.project.index.stem and market not in markets:
            return self._index("").to(request)
        _require(market, markets, "market")
        file = self.project.of_market(market).report
        # DVC takes a file away for a moment, when it moves the file to its cache.
        for _ in range(_WAITS):
            reply = self.memo.get(
                file, self.files.state(file), lambda: Reply(self.files.read(file), "text/html")
            )
            if reply.body[-20:].rstrip().endswith(b"</html>"):
                return reply.to(request)
            await asyncio.sleep(_WAIT_SECONDS)
        raise HTTPException(404, f"{market} has no report yet. Run `dvc repro`.")

    async def status(self, request: Request) -> Response:
        """Answer with the status of every product and plan."""
        bulletins = self._checked().values()
        found = statuses(health for bulletin in bulletins for health in bulletin.healths)
        cards = [card for bulletin in bulletins for card in bulletin.plans]
        return Reply.of_json(status_json(found, cards)).to(request)

    async def health(self) -> Response:
        """Answer that the server is running. This route needs no token."""
        return JSONResponse({"status": "ok"})

    async def ready(self) -> Response:
        """Answer whether every forecast is there and fresh.

        Probes send no token, so this route needs none, and leaves the reasons to `/status`.
        """
        try:
            found = statuses(h for bulletin in self._checked().values() for h in bulletin.healths)
        except InputError:
            found = []
        if found and all(status.is_ready for status in found):
            return JSONResponse({"status": "ready"})
        return JSONResponse(
            {"detail": "A forecast is missing, damaged or overdue. See /status."}, 503
        )

    async def metrics(self) -> Response:
        """Answer with the status in Prometheus's text format."""
        return Response(metrics(self._checked()), media_type=CONTENT_TYPE_LATEST)

    def _card(self, name: str) -> tuple[str, Bulletin, PlanCard]:
        """Return an asset's market, that market's bulletin, and the asset's card in it."""
        cards = {
            card.name: (market, bulletin, card)
            for market, bulletin in self._bulletins().items()
            for card in bulletin.plans
        }
        _require(name, list(cards), "plan")
        return cards[name]

    def _planned(self, name: str) -> tuple[str, Bulletin, PlanCard]:
        """Return the same as ``_card``, but refuse an asset that has no plan."""
        market, bulletin, card = self._card(name)
        if not card.sentence:
            why = card.failure or " ".join(card.notes)
            raise HTTPException(404, f"{name} has no plan yet. {why}")
        return market, bulletin, card

    def _forecast(
        self, market: str, product: str, asked: query.ForecastQuery, at: datetime | None
    ) -> Reply:
        format = asked.format
        issues = self.files.issues(market, product, at)
        bulletin = self._bulletin(market)
        first = next(issues, None)
        if not first:
            raise HTTPException(404, f"No forecast had been issued by {at}. Ask for a later time.")
        if format == "csv":
            return Reply(first.text.encode(), "text/csv")
        if format == "json":
            return Reply.of_json(shapes.as_json(first, bulletin))
        if "forecast" not in first.rows[0]:
            raise HTTPException(
                400, f"{product} has no price per interval. For {format}, ask for week_ahead."
            )
        if bulletin.kind != "price" or bulletin.minutes > 60:
            raise HTTPException(
                400, f"{market} is no tariff of energy. For {format}, ask for a price."
            )
        slots = shapes.tariff(chain([first], issues), bulletin, with_published=at is None)
        if asked.asset is None:
            buying, selling = shapes.with_fees(slots, **asked.fees)
        else:
            served = {card.name: card.tariff for card in bulletin.plans if card.tariff}
            _require(asked.asset, list(served), f"planned asset of {market} named")
            buying, selling = under_tariff(slots, served[asked.asset], bulletin)
        if format == "emhass":
            return Reply.of_json(shapes.as_emhass(buying, selling))
        return Reply.of_json(shapes.as_evcc(buying if asked.side == "buy" else selling))

    def _require_sound_plan(self, name: str) -> None:
        for file in map(self.project.plan(name).joinpath, ("latest.csv", "schedule.csv")):
            self.memo.get(
                file, self.files.state(file), partial(self.files.require_sound_plan, file)
            )

    def _checked(self) -> dict[str, Bulletin]:
        """Return the bulletins, with an alert for each file that was damaged after its run."""
        return {
            market: bulletin.model_copy(
                update={
                    "healths": tuple(map(self._checked_forecast, bulletin.healths)),
                    "plans": tuple(map(self._checked_plan, bulletin.plans)),
                }
            )
            for market, bulletin in self._bulletins().items()
        }

    def _checked_forecast(self, health: Health) -> Health:
        name = health.market, health.product
        try:
            if health.source:
                version = self.files.forecast_state(*name)
                self.memo.get(name, version, lambda: bool(next(self.files.issues(*name))))
        except InputError as error:
            values = {"cause": str(error), "is_newest": True}
            return health.with_faults(Alert(kind="damaged", subject=health.product, values=values))
        return health

    def _checked_plan(self, card: PlanCard) -> PlanCard:
        try:
            if card.sentence:
                self._require_sound_plan(card.name)
        except InputError as error:
            return card.with_alerts(Alert(kind="damaged", values={"cause": str(error)}))
        return card

    def _products(self, market: str) -> list[str]:
        """Return the products that are run. The files of a former one are not served."""
        run = {health.product for health in self._bulletin(market).healths}
        return [name for name in self.files.products(market) if name in run or not run]

    def _index(self, folder: str) -> Reply:
        return Reply(render_index(self._checked(), folder).encode(), "text/html")

    def _stamp(self, page: str) -> bytes:
        markets = self.files.markets()
        if page == self.project.index.stem and page not in markets:
            return stamp_script(stamp_of(self._checked().values())).encode()
        _require(page, markets, "market")
        return self.files.read(self.project.of_market(page).stamp)

    def _bulletin(self, market: str) -> Bulletin:
        file = self.project.of_market(market).bulletin
        return self.memo.get(file, self.files.state(file), partial(self.files.bulletin, market))

    def _bulletins(self) -> dict[str, Bulletin]:
        return {market: self._bulletin(market) for market in self.files.markets()}


def application(project: ProjectPaths, token: str = "") -> FastAPI:
    """Return the server of a project. A ``token`` guards all but `/health` and `/ready`."""

    async def refuse(request: Request, error: Exception) -> Response:
        """Answer with an error. An ``InputError`` is about a damaged file, and gives 503."""
        status = getattr(error, "status_code", 503)
        headers = getattr(error, "headers", None)
        detail = getattr(error, "detail", str(error))
        if isinstance(error, RequestValidationError):
            status, detail = 400, query.in_words(error)
        if wants_html(request):
            page = render_failure(HTTPStatus(status).phrase, [detail], home="/")
            return HTMLResponse(page, status, headers)
        return JSONResponse({"detail": detail}, status, headers)

    app = FastAPI(openapi_url=None, redirect_slashes=False)
    routes = Routes(project)
    guarded = APIRouter(dependencies=[Depends(guard(token))] if token else [])
    guarded.add_api_route("/", routes.index, methods=_METHODS)
    guarded.add_api_route("/forecasts/{market}/{product}", routes.forecast, methods=_METHODS)
    guarded.add_api_route("/plans/{name}", routes.plan, methods=_METHODS)
    guarded.add_api_route("/plans/{name}/orders", routes.orders, methods=_METHODS)
    guarded.add_api_route("/reports/{name}", routes.report, methods=_METHODS)
    guarded.add_api_route("/status", routes.status, methods=_METHODS)
    guarded.add_api_route("/metrics", routes.metrics, methods=_METHODS)
    guarded.add_api_route("/{other:path}", _no_route, methods=_METHODS)
    app.add_api_route("/health", routes.health, methods=_METHODS)
    app.add_api_route("/ready", routes.ready, methods=_METHODS)
    may_write = [Depends(guard(token) if token else refuse_without_token)]
    app.add_api_route("/plans/{name}/state", routes.state, methods=["POST"], dependencies=may_write)
    app.add_api_route("/plans/{name}/fills", routes.fills, methods=["POST"], dependencies=may_write)
    app.include_router(guarded)
    for kind in (InputError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, refuse)
    app.add_middleware(GZipMiddleware, minimum_size=_WORTH_COMPRESSING, compresslevel=4)
    return app


async def _no_route() -> None:
    known = "/, /forecasts/<market>/<product>, /plans/<name>, /plans/<name>/orders, "
    known += "/reports/<market>, /status, /metrics, /ready or /health"
    raise HTTPException(404, f"There is nothing here. Ask for {known}.")


def _require(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        remedy = choices(name, known) if known else "Run `dvc repro`."
        raise HTTPException(404, f"There is no {what} '{name}'. {remedy}")
