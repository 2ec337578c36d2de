"""The `gr-pmcw` command: one module a subcommand, each with a click `command`."""
