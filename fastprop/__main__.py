"""Where both `fastprop` and `python -m fastprop` start."""

import gc
import signal


def main() -> None:
    """Run the command line. Until a command begins its work, Ctrl-C ends it without a word."""
    # A KeyboardInterrupt inside an import prints a traceback, or comes out as an ImportError.
    # `cli._exits` takes the signal back once there can be something to clean up.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # not in a background job
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    gc.disable()  # imports leave next to no garbage; `cli._exits` turns it on after them
    from fastprop import cli

    cli.main()


if __name__ == "__main__":
    main()
