"""python -m fastprop."""

from fastprop.cli import main

if __name__ == "__main__":
    main()
