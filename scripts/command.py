"""The command line. Unlike `python -m`, this imports nothing from the user's current folder."""

from gnuradio.pmcw.cli.main import main

if __name__ == "__main__":
    main()
