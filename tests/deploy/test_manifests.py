"""The Kubernetes manifests, as Kustomize renders them, against the schemas and the program."""

import re
from functools import cache

import click
import pytest
import yaml

from tests.support.servers import get
from tests.support.tools import ROOT, run
from wearline.version import __version__
from wearline_service.cli.main import main
from wearline_service.server.settings import Settings

SERVERS = ["base", "overlays/tls", "overlays/monitoring"]
FOLDERS = [*SERVERS, "load-test"]
OPERATOR = "monitoring.coreos.com/v1"


@cache
def rendered(folder):
    return list(yaml.safe_load_all(run("kubectl", "kustomize", f"deploy/{folder}")))


def of_kind(folder, *kinds):
    return [resource for resource in rendered(folder) if resource["kind"] in kinds]


def workload(folder):
    """The pod's labels, its spec, and its one container."""
    (resource,) = of_kind(folder, "Deployment", "Job")
    pod = resource["spec"]["template"]
    (container,) = pod["spec"]["containers"]
    return pod["metadata"]["labels"], pod["spec"], container


def variables(container):
    return {each["name"]: each["value"] for each in container.get("env", [])}


def command(name):
    return main.get_command(click.Context(main), name)


def validate(resources, folder, version):
    path = folder / "resources.yaml"
    path.write_text(yaml.safe_dump_all(resources))
    return run("kubernetes-validate", "--strict", f"--kubernetes-version={version}", path)


@pytest.mark.release
@pytest.mark.parametrize("version", ["1.30", "1.37"])
def test_resources_meet_the_strict_schemas(version, tmp_path):
    # The validator has no schemas for the Prometheus Operator's kinds.
    folders = [*FOLDERS, "overlays/bridge"]
    built_in = [each for f in folders for each in rendered(f) if each["apiVersion"] != OPERATOR]
    distinct = list({str(each): each for each in built_in}.values())
    assert validate(distinct, tmp_path, version).count("passed") == len(distinct)


@pytest.mark.release
def test_validation_catches_a_misspelt_key(tmp_path):
    text = yaml.safe_dump(of_kind("base", "Deployment")).replace("livenessProbe", "livenesProbe")
    with pytest.raises(AssertionError, match="livenesProbe"):
        validate(yaml.safe_load(text), tmp_path, "1.37")


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_program_takes_every_flag_and_variable(folder, tmp_path, monkeypatch):
    container = workload(folder)[2]
    secrets = [each["mountPath"] for each in container["volumeMounts"] if each.get("readOnly")]
    stand_in = tmp_path / "secret"
    stand_in.write_text("a-token-for-this-test-only\n")

    def local(text):
        for path in re.findall(r"/etc/\S+", text):
            assert path.rpartition("/")[0] in secrets
        return re.sub(r"/etc/\S+", str(stand_in), text)

    name, *flags = container["args"]
    assert set(variables(container)) <= {option.envvar for option in command(name).params}
    for variable, value in variables(container).items():
        monkeypatch.setenv(variable, local(value))
    command(name).make_context(name, [local(flag) for flag in flags]).close()


@pytest.mark.parametrize("path", ["Dockerfile", "docs/deployment.md", "docs/monitoring.md"])
def test_variables_named_elsewhere_exist(path):
    named = set(re.findall(r"WEARLINE_[A-Z_]+", (ROOT / path).read_text()))
    assert named <= {option.envvar for option in command("serve").params}


@pytest.mark.parametrize("folder", FOLDERS)
def test_pods_are_confined_and_run_this_version(folder):
    _, pod, container = workload(folder)
    assert container["image"] == f"wearline:{__version__}"
    assert f"USER {pod['securityContext']['runAsUser']}:" in (ROOT / "Dockerfile").read_text()
    assert container["securityContext"]["readOnlyRootFilesystem"] is True
    assert pod["enableServiceLinks"] is False
    assert {v["name"] for v in pod["volumes"]} == {m["name"] for m in container["volumeMounts"]}


@pytest.mark.parametrize("folder", SERVERS)
def test_services_and_policies_select_the_server_and_its_ports(folder):
    labels, _, container = workload(folder)
    ports = {port["name"]: port["containerPort"] for port in container["ports"]}
    given = {each["name"]: each.get("value") for each in container["env"]}
    http = int(given["WEARLINE_HTTP_PORT"])
    assert ports == {"grpc": Settings.port, "http": http, "metrics": Settings.metrics_port}
    for service in of_kind(folder, "Service"):
        assert service["spec"]["selector"] == labels != workload("load-test")[0]
        served = [ports[p["targetPort"]] for p in service["spec"]["ports"]]
        assert served == [Settings.port, http][: 1 if "clusterIP" in service["spec"] else 2]
    for resource in of_kind(folder, "NetworkPolicy", "PodDisruptionBudget", "PodMonitor"):
        spec = resource["spec"]
        assert (spec.get("selector") or spec["podSelector"])["matchLabels"] == labels


def test_the_network_policy_admits_the_load_test():
    (policy,) = of_kind("base", "NetworkPolicy")
    selector = policy["spec"]["ingress"][0]["from"][0]["podSelector"]
    assert list(selector) == ["matchExpressions"]  # Kustomize adds its labels to `matchLabels`.
    (wanted,) = selector["matchExpressions"]
    assert workload("load-test")[0][wanted["key"]] in wanted["values"]


def test_the_server_answers_each_probe(server):
    container = workload("base")[2]
    for probe in ("startupProbe", "readinessProbe", "livenessProbe"):
        assert container[probe]["httpGet"]["port"] == "metrics"
        assert get(server, container[probe]["httpGet"]["path"])[0] == 200


def test_the_grace_period_outlasts_the_drain():
    _, pod, container = workload("base")
    pause = int(container["lifecycle"]["preStop"]["exec"]["command"][-1])
    drain = int(variables(container)["WEARLINE_DRAIN_SECONDS"])
    assert pod["terminationGracePeriodSeconds"] >= pause + drain + 5


def test_the_operator_gets_the_tested_rules():
    (resource,) = of_kind("overlays/monitoring", "PrometheusRule")
    rules = yaml.safe_load((ROOT / "deploy/components/monitoring/rules.yaml").read_text())
    assert resource["spec"] == rules, "Run `make rules`."
