"""The `fastprop` command. It stands outside the package in order to run before its imports."""

import signal


def main() -> None:
    """Import the package, during which Ctrl-C ends the process without a traceback, and run."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:  # a job in the background goes on ignoring it
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from fastprop import cli

    signal.signal(signal.SIGINT, handler)
    cli.main()
