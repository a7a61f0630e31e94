"""Lets `python -m hsbnet` stand for the `hsbnet` command."""

from hsbnet.cli.grammar import main

if __name__ == "__main__":
    raise SystemExit(main())
