"""``meritcast stage``: what dvc.yaml calls."""

from argparse import Namespace

from meritcast.pipeline.stages import run_stage


def run(arguments: Namespace) -> None:
    run_stage(arguments.stage, *arguments.subjects)
