import json
import shlex

from click.testing import CliRunner

from wearline_service.cli.main import main


def run(line, stdin=None, exit_code=0):
    result = CliRunner().invoke(main, shlex.split(line), input=stdin, catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def answer(line, stdin=None):
    return json.loads(run(f"{line} --json", stdin).stdout)
