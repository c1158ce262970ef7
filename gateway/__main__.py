"""`python -m gateway` is the `autotuner` command, for when scripts are not on the PATH."""

from gateway.cli.main import main

if __name__ == "__main__":
    main()
