"""The parts of the model ``coupled``: the group's data, its regressions, and the inputs."""
