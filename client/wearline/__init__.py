"""The Python client of Wearline. The API's messages are in `wearline.v1`.

with wearline.Client("127.0.0.1:50051") as client:
    fit = client.fit_lifetimes(age=ages, failed=failed)
    best = client.optimize_policy(fit, preventive_cost=200, corrective_cost=1500)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from wearline.version import __version__ as __version__

if TYPE_CHECKING:
    from wearline.exports import *  # noqa: F403
else:
    # Loaded on first use, so that the server's supervisor and `--help` need no gRPC or NumPy.
    def __getattr__(name):
        if name == "__all__" or (name.isidentifier() and not name.startswith("_")):
            try:
                # `from wearline import v1` asks here first, and must load only that.
                return import_module(f"wearline.{name}")
            except ModuleNotFoundError as error:
                if error.name != f"wearline.{name}":
                    raise
            exports = vars(import_module("wearline.exports"))
            public = {each: value for each, value in exports.items() if not each.startswith("_")}
            globals().update(public, __all__=sorted([*public, "__version__"]))
        if name not in globals():
            raise AttributeError(f"module 'wearline' has no attribute {name!r}")
        return globals()[name]

    def __dir__():
        return __getattr__("__all__")
