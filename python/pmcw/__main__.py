"""`python -m gnuradio.pmcw` is the `gr-pmcw` command."""

from .cli.main import main

main()
