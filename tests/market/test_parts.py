import subprocess
import sys

WRITE = """
from pathlib import Path
import numpy as np, pandas as pd, pyarrow as pa
from meritcast.common.parquet import read_parts, write_parts

wide, long = pd.DataFrame(np.ones((5, 300))).add_prefix("x"), pd.DataFrame({"v": np.ones(300_000)})
write_parts(Path("a.parquet"), {"": wide, "long/": long}, 1)
print(pa.default_memory_pool().max_memory())
parts = read_parts(Path("a.parquet"), 1)[0]
assert parts[""].equals(wide) and parts["long/"].equals(long)
"""


def test_a_long_part_beside_a_wide_one_takes_no_memory_for_the_empty_cells():
    assert int(subprocess.check_output([sys.executable, "-c", WRITE])) < 100e6  # of 720e6
