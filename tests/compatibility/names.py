"""The public names outside the protos, found as a caller finds them, each with facts to keep."""

import inspect
import re
from importlib.metadata import entry_points
from pathlib import Path

import click
from prometheus_client.parser import text_string_to_metric_families

import wearline
from tests.support.servers import eventually, get, metric

LISTING = Path(__file__).with_name("public_names.txt")
_HEADING = "# Names that every release keeps. `make baseline` adds to them. Never remove one."
_PROTOCOL = re.compile(r"__(len|getitem|a?(iter|next|enter|exit))__")


def listed():
    lines = LISTING.read_text().splitlines()[1:] if LISTING.exists() else []
    parts = (line.partition(": ") for line in lines)
    return {name: set(facts.split()) for name, _, facts in parts}


def add_to_listing(names):
    known = listed()
    for name, facts in names.items():
        known.setdefault(name, set()).update(facts)
    lines = (f"{name}: {' '.join(sorted(known[name]))}".rstrip(": ") for name in sorted(known))
    LISTING.write_text("\n".join([_HEADING, *lines]) + "\n")


def current(server):
    return dict([*_client_names(), *_command_names(), *_metric_names(server)])


def breaks(before, now):
    """What a program written against `before` would miss in `now`."""
    found = [f"{name} has gone" for name in before if name not in now]
    for name, facts in now.items():
        owner = re.fullmatch(r"(.+)(\(\w+\)| --\S+| #\d+)", name)
        if name in before:
            found += [f"{name} has lost {fact}" for fact in sorted(before[name] - facts)]
        elif owner and owner[1] in before and "optional" not in facts:
            found.append(f"{name} is new and required")
    return found


def _client_names():
    for name in wearline.__all__:
        path, value = f"wearline.{name}", getattr(wearline, name)
        if inspect.isclass(value):
            yield from _class_names(path, value)
        elif callable(value):
            yield from _function_names(path, value)
        else:
            yield path, set()


def _class_names(path, kind):
    public = {*wearline.__all__, "ValueError", "Sequence"}
    yield path, {f"is={base.__name__}" for base in kind.__mro__[1:] if base.__name__ in public}
    if kind in (wearline.Client, wearline.AsyncClient):
        yield from _arguments(path, kind)
    # What Python's own classes bring changes with its version.
    own = [base for base in kind.__mro__ if base.__module__.startswith("wearline")]
    members = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    if issubclass(kind, Exception):
        members |= set(vars(kind("")))
    for name in members:
        member = getattr(kind, name, None)
        if _PROTOCOL.fullmatch(name):
            yield f"{path}.{name}", set()
        elif name.startswith("_"):
            continue
        elif inspect.isfunction(member) or inspect.ismethod(member):
            yield from _function_names(f"{path}.{name}", member)
        else:
            yield f"{path}.{name}", {"attribute"}


def _function_names(path, function):
    yield path, {"async" if inspect.iscoroutinefunction(function) else "function"}
    yield from _arguments(path, function)


def _arguments(path, function):
    arguments = inspect.signature(function).parameters.values()
    for position, each in enumerate((each for each in arguments if each.name != "self"), 1):
        is_rest = each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        facts = {
            "keyword": each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY),
            f"position={position}": each.kind <= each.VAR_POSITIONAL,
            "optional": is_rest or each.default is not each.empty,
        }
        yield f"{path}({each.name})", {fact for fact, holds in facts.items() if holds}


def _command_names():
    main = entry_points(group="console_scripts")["wearline"].load()
    context = click.Context(main, info_name="wearline", **main.context_settings)
    yield from _flags("wearline", main, context)
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        yield from _flags(f"wearline {name}", command, click.Context(command, context))
    for code in re.findall(r"\d+", main.help.partition("Exit codes:")[2]):
        yield f"exit code {code}", set()


def _flags(path, command, context):
    yield path, set()
    position = 0
    # click caches a command's help option from whichever context asks first, so ask this one.
    for flag in command.get_help_option_names(context):
        yield f"{path} {flag}", {"optional", "switch"}
    for each in command.params:
        facts = {f"choice={choice}" for choice in getattr(each.type, "choices", ())}
        facts |= set() if each.required else {"optional"}
        facts |= {f"variable={each.envvar}"} if each.envvar else set()
        if isinstance(each, click.Argument):
            position += 1
            yield f"{path} #{position}", facts
            continue
        facts |= {"switch" if each.is_flag else "value"}
        facts |= {"repeats"} if each.multiple else set()
        for flag in (*each.opts, *each.secondary_opts):
            yield f"{path} {flag}", facts


def _metric_names(server):
    # Some series begin with the first call.
    with wearline.Client(server.target) as client:
        client.fit_lifetimes(age=[3, 5, 8, 9], failed=[True] * 4)
    eventually(lambda: metric(server, "wearline_compute_seconds_count"))
    for family in text_string_to_metric_families(get(server, "/metrics")[1]):
        for sample in family.samples:
            if sample.name.startswith("wearline_"):
                labels = (f"label={label}" for label in sample.labels)
                yield f"metric {sample.name}", {family.type, *labels}
