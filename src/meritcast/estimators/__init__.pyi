from meritcast.estimators.lssvm import Lssvm
from meritcast.estimators.mars import Mars

__all__ = ["Lssvm", "Mars"]
