"""Flags that are saved for the next export with the same header."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import click

from wearline_service.cli.failures import CommandError
from wearline_service.cli.files import read_text, write_file
from wearline_service.cli.reading.names import key
from wearline_service.cli.reading.reader import has_header, headers_read
from wearline_service.cli.text import note

FILE_NAME = "wearline-flags.json"

_NEVER_SAVED = frozenset(
    {"--target", "--timeout", "--tls", "--json", "--out", "--help", "--flags", "--save-flags"}
)
# These would silently cut a later export short.
_OF_ONE_EXPORT = frozenset({"--last-row", "--as-of", "--start-date"})


@dataclass(frozen=True)
class Entry:
    """One command's flags for one header. A file with no header has no `columns`."""

    command: str
    columns: list[str]
    flags: list[str]


class SavedFlags:
    """Adds saved flags to a command's arguments, and saves them once it has answered."""

    def __init__(self, context: click.Context, command: click.Command, typed: list[str]) -> None:
        self._context, self._command = click.Context(command, context), command
        self._options = {
            flag: option
            for option in command.params
            if isinstance(option, click.Option)
            for flag in (*option.opts, *option.secondary_opts)
        }
        self.arguments = typed
        if (given := self._given()) and "help" not in given:
            self.arguments = [*self._recall(given), *typed]

    def save(self) -> None:
        """Does what `--save-flags` asks, if it was given."""
        given = self._given()
        if (path := _file(given.get("save_flags"))) is None:
            return
        if (columns := headers_read().get(self._table(given))) is None:
            raise CommandError("--save-flags: is for a table, but none was read. Leave it out.")
        flags = [
            word
            for option in dict.fromkeys(self._options.values())
            for word in _words(option, given.get(option.name or ""))
            if option.name not in ("flags", "save_flags")
        ]
        entry = Entry(self._command.name or "", columns, list(filter(self._may_save, flags)))
        others = [
            other
            for other in (_entries(path) if path.exists() else ())
            if (other.command, _keys(other)) != (entry.command, _keys(entry))
        ]
        text = json.dumps(list(map(asdict, [*others, entry])), indent=2, ensure_ascii=False)
        write_file(path, f"{text}\n".encode(errors="backslashreplace"))
        rest = [_flag(word) for word in flags if word not in entry.flags]
        note(
            f"{path}: saved {shlex.join(entry.flags) or 'no flags'}."
            + (f" Not saved: {', '.join(rest)}." if rest else "")
            + (" --as-of today can be saved." if "--as-of" in rest else "")
        )

    def _given(self) -> dict[str, Any]:
        """The values as they were typed. Empty if the command will refuse them itself."""
        try:
            values = self._command.make_parser(self._context).parse_args([*self.arguments])[0]
        except click.UsageError:
            return {}
        return {name: it for name, it in values.items() if isinstance(it, str | int | list | tuple)}

    def _table(self, given: Mapping[str, Any]) -> str:
        names = [it.name or "" for it in self._command.params if isinstance(it, click.Argument)]
        found = given.get("backtest") or given.get(names[-1]) or ""
        return str(found[0] if isinstance(found, tuple) else found)

    def _recall(self, given: Mapping[str, Any]) -> list[str]:
        if (saving := _file(given.get("save_flags"))) is not None and saving.exists():
            _entries(saving)  # Any other file must not be overwritten.
        table, named = self._table(given), given.get("flags")
        path, is_file = _file(named) or Path(table).parent / FILE_NAME, _is_file(table)
        if named == "none" or not (named or (is_file and path.is_file())):
            return []
        own = [entry for entry in _entries(path) if entry.command == self._command.name][::-1]
        found = [it for it in own if is_file and has_header(table, it.columns, _encoding(it))]
        if named and not found:
            # A pipe cannot be read twice, so its header cannot be compared.
            found = [it for it in own if not (is_file and it.columns)]
            if len(found) != 1:
                raise CommandError(
                    f"--flags: {path} has no one set of flags for `{self._command.name}` and "
                    "this file's header. Give the flags again, with --save-flags."
                )
        if not found:
            if own:
                note(f"{path}: not used, since its flags are for files with another header.")
            return []
        for word in found[0].flags:
            if not self._may_save(word):
                raise CommandError(f"{path}: cannot set {word!r:.60}. Remove it, and type it.")
        flags = [it for it in found[0].flags if self._options[_flag(it)].name not in given]
        if flags:
            note(f"{path}: using {shlex.join(flags)} (see --flags).")
        return flags

    def _may_save(self, word: str) -> bool:
        """A file beside the data may be a stranger's, so it names no server and no other file."""
        flag, equals, value = word.partition("=")
        if (option := self._options.get(flag)) is None or _NEVER_SAVED & {*option.opts}:
            return False
        names_a_place = isinstance(option.type, click.Path | click.File) or any(
            place in (option.metavar or "") for place in ("FILE", "DIR", "FOLDER", "HOST")
        )
        is_dated = flag in _OF_ONE_EXPORT and value != "today"
        return option.is_flag != bool(equals) and not (names_a_place or is_dated)


def _is_file(name: str) -> bool:
    try:
        return name != "-" and Path(name).is_file()
    except OSError:
        return False


def _file(name: str | None) -> Path | None:
    if name is None:
        return None
    return Path(name, FILE_NAME) if Path(name).is_dir() else Path(name)


def _flag(word: str) -> str:
    return word.partition("=")[0]


def _words(option: click.Option, value: Any) -> list[str]:
    if value is None:
        return []
    if option.is_flag:
        return (option.secondary_opts if value is False else option.opts)[:1]
    return [f"{option.opts[0]}={it}" for it in (value if isinstance(value, list) else [value])]


def _keys(entry: Entry) -> Sequence[str]:
    return list(map(key, entry.columns))


def _encoding(entry: Entry) -> str | None:
    return next((it.partition("=")[2] for it in entry.flags if _flag(it) == "--encoding"), None)


def _entries(path: Path) -> list[Entry]:
    try:
        entries = [Entry(**fields) for fields in json.loads(read_text(str(path)))]
        if all(isinstance(text, str) for it in entries for text in it.columns + it.flags):
            return entries
    except (ValueError, TypeError, RecursionError):
        pass
    raise CommandError(f"{path}: is not a file of saved flags. Name another, or remove it.")
