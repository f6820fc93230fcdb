"""The kinds of model. Each is a package, and `table.py` lists them."""
