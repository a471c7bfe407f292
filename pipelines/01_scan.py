"""Check the settings, download what is new, and work out which stages have to run.

DVC sees only files in the project. So this stage writes a stamp for each later one, which changes
with the market's files, with meritcast's code and with your own models.
"""

import meritcast

with meritcast.stage("scan") as stage:
    stage.project.scan()
