from meritcast import estimators as estimators
from meritcast.api.backtest import BacktestResult as BacktestResult
from meritcast.api.backtest import backtest as backtest
from meritcast.api.budget import budget as budget
from meritcast.api.forecaster import Forecaster as Forecaster
from meritcast.api.forecaster import load as load
from meritcast.api.forecaster import train as train
from meritcast.api.market import Market as Market
from meritcast.api.market import read as read
from meritcast.api.plan import plan as plan
from meritcast.api.project import Project as Project
from meritcast.api.stage import Stage as Stage
from meritcast.api.stage import run_step as run_step
from meritcast.api.stage import stage as stage
from meritcast.api.stages.backtest import evaluate as evaluate
from meritcast.api.stages.features import build_features as build_features
from meritcast.api.stages.fetch import fetch as fetch
from meritcast.api.stages.ingest import ingest as ingest
from meritcast.api.stages.train import train_best as train_best
from meritcast.api.stages.tune import tune as tune
from meritcast.common.errors import InputError as InputError
from meritcast.forecasting.model import Model as Model
from meritcast.forecasting.model import ModelSettings as ModelSettings
from meritcast.forecasting.model import Search as Search
from meritcast.forecasting.prediction import Prediction as Prediction
from meritcast.forecasting.rows import Rows as Rows

__version__: str
