"""`wearline bridge --check`, and the files that the repository ships."""

import re
import sys

import pytest
from click.testing import CliRunner

from tests.support.bridges import ALERT_TOPICS, ROUTE
from tests.support.tools import ROOT
from wearline_service.bridge import limits
from wearline_service.bridge.alertmanager.receiver import proxy_for
from wearline_service.cli.main import main

RECEIVER = '[receiver]\nurl = "http://127.0.0.1:9467/"\n'
SOUND = RECEIVER + ROUTE
KAFKA = f'{ROUTE}[kafka]\nbrokers = "127.0.0.1:9092"\ndead_letters = "dead"\n{ALERT_TOPICS}\n'


@pytest.fixture
def check(tmp_path):
    def checked(text, encoding="utf-8"):
        (tmp_path / "bridge.toml").write_text(text, encoding)
        arguments = ["bridge", "--check", str(tmp_path / "bridge.toml")]
        return CliRunner().invoke(main, arguments, catch_exceptions=False)

    return checked


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_sound_file_passes_as_editors_save_it(check, encoding):
    result = check(SOUND.replace("\n", "\r\n"), encoding)
    assert result.exit_code == 0
    assert result.output == "The configuration is sound. Its routes: pumps.\n"


REFUSALS = [
    ("", "receiver: is missing, and so is kafka"),
    ("[receiver", "is not TOML"),
    ("#" * limits.CONFIG_BYTES + "\n", "larger than 1 MiB"),
    (RECEIVER, "route: is missing"),
    (RECEIVER + "[route]\nname = 'a'", "route: is not valid. Give a list"),
    ("on_failure = 'drop'\n" + SOUND, "on_failure: is not valid. Give 'forward' or 'retry'"),
    (SOUND + "[listen]\nport = true", "listen.port: is not valid. Give a whole number from 0 to"),
    (SOUND + "[listen]\nhost = '0.0.0.0'", "listen.host: 0.0.0.0 is beyond loopback"),
    (SOUND + "[listen]\ntoken_file = 'none'", "listen.token_file: cannot be read"),
    (SOUND + "[listen]\ntls_key = 'none'", "needs both listen.tls_cert and listen.tls_key"),
    (SOUND + "[service]\ntls = true", "service.target: is missing"),
    (SOUND + "[service]\ntimeout_seconds = nan", "service.timeout_seconds: is not valid"),
    (SOUND + "[service]\ntarget = '127.0.0.1:1'\ntoken_file = 'none'", "service.token_file: "),
    (SOUND.replace("http:", "file:"), "receiver.url: is not valid"),
    (SOUND.replace("//", "//name:secret@"), "receiver.url: is not valid"),
    (RECEIVER + "ca_file = 'bridge.toml'\n" + ROUTE, "receiver.ca_file: has no certificate"),
    (SOUND + "match.site = 1.5", "route[0].match.site: is not valid"),
    (SOUND + "model = 'none.json'", "route[0].model: cannot read"),
    (SOUND + "contract.repair_time = true", "route[0].contract.repair_time: is not valid"),
    (SOUND + ROUTE, "route[1].name: is taken"),
    (SOUND + ROUTE, "route[1]: is never reached"),
    (SOUND.replace("6000", "-1"), "route[0].costs.corrective: "),
    (SOUND.replace("shape = 2", "shape = 0"), "route[0].remaining_life.weibull.shape: "),
    (re.sub("remaining_life.*", "", SOUND), "route[0].remaining_life"),
    (KAFKA.replace('"dead"', '"alerts"'), "kafka.alerts.topic: is the same topic as kafka.dead"),
    (KAFKA.replace('"dead"', '"^.*"'), "kafka.dead_letters: is not a topic's name"),
    (KAFKA + "properties.acks = 0", "kafka.properties.'acks': is set by the bridge"),
    (KAFKA + "properties.lingr = 0", 'kafka.properties: No such configuration property: "lingr"'),
    (KAFKA + "password_file = 'none'", "kafka.password_file: cannot be read"),
]


@pytest.mark.parametrize(("text", "words"), REFUSALS, ids=[words for _, words in REFUSALS])
def test_a_fault_is_refused_by_its_key(check, text, words):
    result = check(text)
    assert result.exit_code == 2
    assert words in result.output
    assert "secret" not in result.output


def test_every_wrong_key_is_named_in_one_run(check):
    text = SOUND.replace("url", "uri").replace("scale", "scales").replace("name", "size")
    assert check(text).output.splitlines() == [
        "Error: receiver.uri: is not a known key. Did you mean url?",
        "Error: receiver.url: is missing. Add it.",
        "Error: route[0].size: is not a known key. Use name, match, fields, model, remaining_life, "
        "time_to_visit, costs, contract, objective, time_unit or currency.",
        "Error: route[0].remaining_life.weibull.scales: is not a known key. Did you mean scale?",
        "Error: route[0].name: is missing. Add it.",
    ]


def test_kafka_without_its_extra_says_what_to_install(check, monkeypatch):
    monkeypatch.setitem(sys.modules, "confluent_kafka", None)
    assert "Install the extra `wearline[kafka]`" in check(KAFKA).output


def test_the_manuals_files_are_sound(check, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = ROOT / "examples/data"
    for command in (
        f"fit {data}/alert_history.csv --model alerts --out predictor.json",
        f"fit {data}/lifetimes.csv --family weibull --out wear.json",
        "optimize wear.json --preventive-cost 1 --corrective-cost 9 --out policy.json",
    ):
        assert CliRunner().invoke(main, command).exit_code == 0
    blocks = re.findall(r"```toml\n(.*?)```", (ROOT / "docs/bridge.md").read_text(), re.DOTALL)
    assert "routes: pumps, impellers." in check("\n".join(blocks)).output


def test_only_a_receiver_beyond_this_machine_is_reached_by_proxy(monkeypatch):
    monkeypatch.setenv("https_proxy", "proxy.example:3128")
    monkeypatch.setenv("no_proxy", "near.example")
    hosts = ("127.0.0.1:1", "[::1]:1", "localhost", "near.example", "far.example")
    proxies = [proxy_for(f"https://{host}/") for host in hosts]
    assert proxies == [None, None, None, None, "http://proxy.example:3128"]
