"""Hashes of what one market and product have to publish."""

from meritcast.common.code import fingerprint
from meritcast.common.files import digest, digest_path
from meritcast.pipeline.layout import STAMPS, Paths, experiment


def results_key(paths: Paths) -> str:
    files = [paths.features, paths.ranking, paths.backtest, paths.models]
    return digest([digest_path(file) for file in files], experiment())


def publication_key(paths: Paths) -> str:
    """Hash the results, the ledger and the code that a registered model would carry."""
    ledger = paths.ledger.exists() and digest_path(paths.ledger)
    serving = fingerprint(["meritcast.registry.served"])
    trained = digest_path(STAMPS / f"train-{paths.product}.json")
    return digest(results_key(paths), ledger, serving, trained)
