"""`python -m legprod`, the same as the `legprod` command."""

from ._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
