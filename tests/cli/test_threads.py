import os
import subprocess
import sys

PROBE = """
import os, sys
from wearline_service.cli.main import main
assert "numpy" not in sys.modules
main(["optimize", "--help"], standalone_mode=False)
print(os.environ["OPENBLAS_NUM_THREADS"], os.environ["MKL_NUM_THREADS"])
"""


def test_blas_gets_one_thread_unless_the_user_says_otherwise():
    settings = {name: value for name, value in os.environ.items() if "THREADS" not in name}
    settings["MKL_NUM_THREADS"] = "3"
    shown = subprocess.check_output([sys.executable, "-c", PROBE], env=settings, text=True)
    assert shown.endswith("1 3\n")
