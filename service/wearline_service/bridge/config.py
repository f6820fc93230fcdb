"""The configuration file: a dataclass for each table, and the rules between their keys."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from wearline import v1
from wearline.encoding import marked_encoding
from wearline_service.bridge import limits
from wearline_service.bridge.schema import Between, ConfigError, Reader

Port = Annotated[int, Between(0, 65535)]
Seconds = Annotated[float, Between(0.01, 60)]
Match = dict[str, str | int | bool | list[str | int | bool]]


@dataclass(frozen=True)
class Service:
    """The arguments of `wearline.AsyncClient`. With no target, the bridge computes by itself."""

    target: str | list[str] | None = None
    timeout_seconds: Seconds = 5
    tls: bool = False
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    token_file: Path | None = None


@dataclass(frozen=True)
class Listen:
    """Each key is the server's setting of the same name."""

    host: str = "127.0.0.1"
    port: Port = 9466
    metrics_port: Port = 9465
    drain_seconds: Annotated[int, Between(0, 3600)] = 20
    tls_cert: Path | None = None
    tls_key: Path | None = None
    tls_client_ca: Path | None = None
    token_file: Path | None = None
    allow_unauthenticated: bool = False


@dataclass(frozen=True)
class Receiver:
    url: str = field(repr=False)
    dismissed: Literal["drop", "mark"] = "drop"
    timeout_seconds: Seconds = 10
    ca_file: Path | None = None
    token_file: Path | None = None


@dataclass(frozen=True)
class AlertTopics:
    topic: str
    decisions: str
    id_field: str = "id"
    explain: bool = False


@dataclass(frozen=True)
class ReadingTopics:
    topic: str
    decisions: str
    conditions: str


@dataclass(frozen=True)
class Kafka:
    brokers: str
    dead_letters: str
    group: str = "wearline-bridge"
    alerts: AlertTopics | None = None
    readings: ReadingTopics | None = None
    password_file: Path | None = None
    properties: dict[str, str | int | float | bool] = field(default_factory=dict, repr=False)


@dataclass(frozen=True)
class AlertFields:
    probability: str = "probability"
    score: str = "score"
    planned_visit_in: str = "planned_visit_in"
    unit: str = "unit"


@dataclass(frozen=True)
class AlertRoute:
    name: str
    match: Match = field(default_factory=dict)
    fields: AlertFields = AlertFields()
    model: Path | None = None
    remaining_life: v1.Distribution | None = None
    time_to_visit: v1.Distribution | None = None
    costs: v1.AlertCosts | None = None
    contract: v1.Contract | None = None
    objective: Literal["cost", "downtime"] = "cost"
    time_unit: str = ""
    currency: str = ""


@dataclass(frozen=True)
class ReadingFields:
    unit: str = "unit"
    installation: str = "installation"
    age: str = "age"
    level: str = "level"
    mode: str = "mode"
    event: str = "event"
    covariates: dict[str, str] = field(default_factory=dict)
    """The model's name for each, and its field."""


@dataclass(frozen=True)
class ReadingRoute:
    name: str
    model: Path
    match: Match = field(default_factory=dict)
    fields: ReadingFields = field(default_factory=ReadingFields)
    policy: Path | None = None
    quantiles: list[float] = field(default_factory=list)
    risk_horizon: float | None = None
    time_unit: str = ""


@dataclass(frozen=True)
class Config:
    on_failure: Literal["forward", "retry"] = "forward"
    service: Service = field(default_factory=Service)
    listen: Listen = Listen()
    receiver: Receiver | None = None
    kafka: Kafka | None = None
    route: list[AlertRoute] = field(default_factory=list)
    reading_route: list[ReadingRoute] = field(default_factory=list)


def read_config(path: Path) -> tuple[Config, list[Path]]:
    """The configuration, and the files that it names, which are relative to its folder."""
    reader = Reader(path.parent)
    config: Config = reader.read(Config, _parse(path), "")
    if problems := reader.problems or list(_conflicts(config)):
        raise ConfigError("\n".join(problems))
    return config, reader.files


def _parse(path: Path) -> dict[str, object]:
    try:
        with path.open("rb") as file:
            content = file.read(limits.CONFIG_BYTES + 1)
        if len(content) > limits.CONFIG_BYTES:
            raise ValueError(f"it is larger than {limits.CONFIG_BYTES >> 20} MiB")
        return tomllib.loads(content.decode(marked_encoding(content) or "utf-8"))
    except OSError as error:
        raise ConfigError(f"The file cannot be read: {error.strerror}. Check its path.") from None
    except (ValueError, RecursionError) as error:
        raise ConfigError(f"The file is not TOML in UTF-8: {error}. Correct it.") from None


def _conflicts(config: Config) -> Iterator[str]:
    kafka, service = config.kafka, config.service
    if not (config.receiver or kafka):
        yield "receiver: is missing, and so is kafka. Add one of the two tables, or both."
    if config.receiver and not _is_url(config.receiver.url):
        yield (
            "receiver.url: is not valid. Give http://HOST/PATH or https://HOST/PATH, "
            "with any credentials in receiver.token_file."
        )
    if service.target is None and service != Service(timeout_seconds=service.timeout_seconds):
        yield "service.target: is missing, though TLS or a token is set. Give HOST:PORT."
    if kafka:
        yield from _topic_conflicts(kafka)
    has_alerts = bool(config.receiver or (kafka and kafka.alerts))
    yield from _route_conflicts("route", config.route, has_alerts)
    yield from _route_conflicts(
        "reading_route", config.reading_route, bool(kafka and kafka.readings)
    )


def _is_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        has_place = parts.hostname and parts.port != 0 and "@" not in parts.netloc
    except ValueError:
        return False
    return bool(has_place) and parts.scheme in ("http", "https") and url.split() == [url]


def _topic_conflicts(kafka: Kafka) -> Iterator[str]:
    if not (kafka.alerts or kafka.readings):
        yield "kafka.alerts: is missing, and so is kafka.readings. Add one of the two, or both."
    for key in ("brokers", "group"):
        if not getattr(kafka, key).strip():
            yield f"kafka.{key}: is empty. Give it a value."
    topics = {"dead_letters": kafka.dead_letters} | {
        f"{table}.{key}": getattr(getattr(kafka, table), key)
        for table in ("alerts", "readings")
        for key in ("topic", "decisions", "conditions")
        if hasattr(getattr(kafka, table), key)
    }
    first: dict[str, str] = {}
    for key, topic in topics.items():
        if not re.fullmatch(r"[\w.-]{1,249}", topic, re.ASCII):
            yield f"kafka.{key}: is not a topic's name. Use up to 249 letters, digits or ._-."
        elif first.setdefault(topic, key) != key:
            yield f"kafka.{key}: is the same topic as kafka.{first[topic]}. Give each its own."


def _route_conflicts(
    key: str, routes: Sequence[AlertRoute | ReadingRoute], is_needed: bool
) -> Iterator[str]:
    if is_needed and not routes:
        yield f"{key}: is missing. Add a [[{key}]] table with a name and a model."
    for at, route in enumerate(routes):
        if not re.fullmatch(r"[\w.-]{1,64}", route.name, re.ASCII):
            yield f"{key}[{at}].name: is not valid. Use up to 64 letters, digits or ._-."
        if any(earlier.name == route.name for earlier in routes[:at]):
            yield f"{key}[{at}].name: is taken by an earlier route. Give each its own."
        if at and not routes[at - 1].match:
            yield f"{key}[{at}]: is never reached, as the one before has no match. Swap them."
