"""Lets `python -m wearline_service.cli` stand in for `wearline`."""

from wearline_service.cli.main import main

if __name__ == "__main__":
    main(prog_name="wearline")
