"""Run by EMHASS's own Python: optimise a day on the body in argv[1], and write its CSV file."""

import asyncio
import sys


def only_loopback(event, arguments):
    if event == "socket.getaddrinfo" and arguments[0] != "127.0.0.1":
        raise RuntimeError(f"EMHASS tried to reach {arguments[0]}")


if __name__ == "__main__":
    sys.addaudithook(only_loopback)
    from emhass.command_line import main

    flags = "--action dayahead-optim --config config.json --data . --runtimeparams"
    sys.argv[1:] = [*flags.split(), sys.argv[1]]
    asyncio.run(main())
