"""The bridge's overlay, as Kustomize renders it, against the program."""

import re

from click.testing import CliRunner

from tests.deploy.test_manifests import of_kind
from wearline.version import __version__
from wearline_service.bridge.config import Listen
from wearline_service.cli.main import main


def own(kind, name="wearline-bridge"):
    (found,) = (
        each for each in of_kind("overlays/bridge", kind) if each["metadata"]["name"] == name
    )
    return found


def pod():
    template = own("Deployment")["spec"]["template"]
    return template["metadata"]["labels"], template["spec"], template["spec"]["containers"][0]


def test_the_program_takes_the_mounted_file(tmp_path):
    container = pod()[2]
    mounts = {each["name"]: each["mountPath"] for each in container["volumeMounts"]}
    ((name, text),) = own("ConfigMap")["data"].items()
    assert container["args"] == ["bridge", f"{mounts['config']}/{name}"]
    assert own("Service", re.search(r'target = "(.*):', text)[1])
    (tmp_path / "secret").write_text("a-token-for-this-test-only\n")
    text = re.sub(rf"{mounts['secrets']}/[\w-]+", "secret", text)
    (tmp_path / name).write_text(re.sub(r'target = ".*:', 'target = "127.0.0.1:', text))
    result = CliRunner().invoke(main, ["bridge", "--check", str(tmp_path / name)])
    assert result.exit_code == 0, result.output


def test_the_pod_is_confined_selected_and_let_through_to_the_server():
    labels, spec, container = pod()
    server = own("Deployment", "wearline")["spec"]["template"]
    assert container["image"] == f"wearline:{__version__}"
    assert spec["securityContext"] == server["spec"]["securityContext"]
    assert container["securityContext"] == server["spec"]["containers"][0]["securityContext"]
    assert spec["terminationGracePeriodSeconds"] >= 10 + Listen.drain_seconds + 5
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    assert ports == {"webhook": Listen.port, "metrics": Listen.metrics_port}
    for selector in (
        own("Service")["spec"]["selector"],
        own("NetworkPolicy")["spec"]["podSelector"]["matchLabels"],
        own("PodMonitor")["spec"]["selector"]["matchLabels"],
        own("PodDisruptionBudget")["spec"]["selector"]["matchLabels"],
    ):
        assert selector.items() <= labels.items()
        assert not selector.items() <= server["metadata"]["labels"].items()
    admitted = own("NetworkPolicy", "wearline")["spec"]["ingress"][0]["from"][0]["podSelector"]
    (wanted,) = admitted["matchExpressions"]
    assert labels[wanted["key"]] in wanted["values"]
