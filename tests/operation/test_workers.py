import subprocess
import sys

import psutil

SCRIPT = """
import time
from pathlib import Path
from meritcast.project.jobs import Job
from meritcast.project.paths import ProjectPaths
from meritcast.project.workers import work_through

def work(job):
    print(flush=True)
    time.sleep(600)

jobs = [Job("fetch", ProjectPaths(Path()).of_market(name)) for name in "abc"]
work_through(jobs, work, lambda job: True, 2)
"""


def test_the_workers_end_when_the_run_is_killed():
    with subprocess.Popen([sys.executable, "-c", SCRIPT], stdout=subprocess.PIPE) as run:
        run.stdout.readline()
        assert len(psutil.Process(run.pid).children()) >= 2
        run.kill()
        assert run.communicate(timeout=60)[0].strip() == b""  # the pipe closes once all have gone
