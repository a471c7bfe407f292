"""Check the settings, download what is new, and work out which stages have to run.

DVC sees only files in the project. So this step writes a file for each later one, which changes
with the markets' files, the settings, meritcast's code and your own models.
"""

import meritcast

with meritcast.stage("scan") as stage:
    stage.project.scan()
