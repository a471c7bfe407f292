"""The daily work, for each market and product.

After a tuning, log it to MLflow and promote the challenger if it beats the champion. Then refit
the champion on the newest table, issue its forecast to forecasts/, and score the earlier ones.
"""

import meritcast

with meritcast.stage("publish") as stage:
    stage.project.publish()
