"""Tables in Parquet files. Cells become text that keeps their exact values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from wearline_service import limits
from wearline_service.cli.failures import CommandError
from wearline_service.cli.reading import layout
from wearline_service.cli.reading.numbers import Notation, Stored, duration_text
from wearline_service.cli.reading.options import settings
from wearline_service.cli.reading.table import Table

UNPACKED_BYTES = 2**30
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(source: str, content: bytes) -> Table:
    """Rows count from 1, since the names are not a row."""
    names = column_names(source, content)
    with _refusing_damage(source):
        metadata = ParquetFile(pa.BufferReader(content)).metadata
        _check_size(source, metadata)
        # As dictionaries, so that a long text in every row is held once.
        leaves = [metadata.schema.column(at).path for at in range(metadata.num_columns)]
        file = ParquetFile(pa.BufferReader(content), read_dictionary=leaves)
        stored = file.read(names, use_threads=False)
        columns = [
            [cell for chunk in column.chunks for cell in _cells(chunk)] for column in stored.columns
        ]
    rows, lines = layout.not_blank(list(zip(*columns, strict=True))[: settings().last_row])
    if not rows:
        raise CommandError(f"{source}: has no data.")
    header = [" ".join(name.split()) for name in stored.column_names]
    return Table(source, header, rows, lines, Notation(settings().decimal, None, rows))


def column_names(source: str, content: bytes) -> list[str]:
    """Without the row index that pandas adds."""
    with _refusing_damage(source):
        names = ParquetFile(pa.BufferReader(content)).schema_arrow.names
    return [name for name in names if not name.startswith("__index_level_")]


@contextmanager
def _refusing_damage(source: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise CommandError(
            f"{source}: cannot be read as Parquet ({error!s:.100}). Export it again."
        ) from None


def _check_size(source: str, metadata: Any) -> None:
    groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
    if sum(group.num_rows for group in groups) > limits.ROWS:
        raise layout.too_many_rows(source)
    chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
    if sum(chunk.num_values for chunk in chunks) > layout.CELLS:
        raise layout.too_many_cells(source)
    if sum(chunk.total_uncompressed_size for chunk in chunks) > UNPACKED_BYTES:
        raise CommandError(
            f"{source}: is past the limit of {UNPACKED_BYTES >> 20:,} MiB unpacked. Split it."
        )


def _cells(chunk: Any) -> list[str]:
    if pa.types.is_nested(chunk.type):
        return ["(a list or record)"] * len(chunk)
    if pa.types.is_null(chunk.type):
        return [""] * len(chunk)
    encoded = getattr(chunk, "storage", chunk).dictionary_encode()
    texts = [*_texts(encoded.dictionary), ""]
    return list(map(texts.__getitem__, encoded.indices.cast("int64").fill_null(-1).to_pylist()))


def _texts(values: Any) -> list[str]:
    kind = values.type
    if pa.types.is_duration(kind):
        ticks = values.cast("int64").to_pylist()
        return [duration_text(tick / _PER_SECOND[kind.unit]) for tick in ticks]
    if "binary" in str(kind):
        return [value.decode(errors="backslashreplace") for value in values.to_pylist()]
    try:
        texts: list[str] = values.cast("string").to_pylist()
    except pa.ArrowInvalid:
        if not pa.types.is_timestamp(kind):
            raise
        # Arrow may find no table of time zones, as on Windows. These are the same instants.
        return [f"{it}Z" for it in values.cast(pa.timestamp(kind.unit)).cast("string").to_pylist()]
    if pa.types.is_floating(kind):
        # Arrow would write a long whole number, such as an id, with an exponent.
        return ["" if it == "nan" else Stored(repr(float(it)).removesuffix(".0")) for it in texts]
    return list(map(Stored, texts)) if pa.types.is_decimal(kind) else texts
