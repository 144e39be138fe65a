"""Parquet files, through pyarrow. A field of a struct is "pose.x", and an entry of a list is "position[0]"."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sack.core.errors import SackError
from sack.logs.clock import SECONDS
from sack.logs.signals import Contents, Request, check_size, optional_library, refusing_damage
from sack.logs.tables.cells import Heading, is_date_time, parse_heading
from sack.logs.tables.choice import check, choose
from sack.logs.tables.columns import Column, date_column, to_signals
from sack.logs.tables.header import MAX_COLUMNS

MAX_UNPACKED_BYTES = 2**30


def read_signals(path: Path, request: Request) -> Contents:
    arrow, parquet = optional_library("pyarrow"), optional_library("pyarrow.parquet")
    with refusing_damage("a Parquet file"), _open(parquet, path) as file:
        check_size(file.metadata.num_rows)
        fields = _flat(file.schema_arrow.empty_table()).schema
        if len(fields) > MAX_COLUMNS:
            raise SackError(f"more than the limit of {MAX_COLUMNS:,} columns")
        # A list's length is known only once it is read, so only those that may be wanted are.
        stems = None if request.names is None else {str(name).partition("[")[0] for name in request.names}
        lists = [each.name for each in fields if arrow.types.is_nested(each.type)]
        entries = _entries(_read(file, [name for name in lists if stems is None or name in stems]))
        names = [name for name in fields.names if name not in lists] + list(entries)
        headings = [parse_heading(name) for name in names]
        choice = choose(headings, request)
        dates = [names.index(each.name) for each in fields if arrow.types.is_temporal(each.type)]
        if request.time is None and len(dates) == 1 and not choice.times:
            choice = choose(headings, replace(request, time=dates[0]))
        check(choice, headings, request)
        table = _read(file, [names[i] for i in choice.numbers() if names[i] not in entries])
        columns = {}
        for i in choice.numbers():
            data = entries[names[i]] if names[i] in entries else table[names[i]]
            try:
                columns[i] = _column(arrow, data, headings[i], i in choice.times)
            except (arrow.ArrowInvalid, arrow.ArrowNotImplementedError) as error:
                if request.names is not None or i in choice.times:
                    raise SackError(f"column {names[i]!r} holds something other than numbers") from error
    return replace(to_signals(columns, choice, request, path), offered=names + [f"{name}[0]" for name in lists])


def _open(parquet: Any, path: Path) -> Any:
    """Text is kept as a dictionary, since one long text repeated on every row would fill any memory."""
    texts = [column.path for column in parquet.read_metadata(path).schema if column.physical_type == "BYTE_ARRAY"]
    return parquet.ParquetFile(path, read_dictionary=texts)


def _flat(table: Any) -> Any:
    while (flatter := table.flatten()).column_names != table.column_names:
        table = flatter
    return table


def _read(file: Any, names: list[str]) -> Any:
    """These columns, if their declared size is within the limits."""
    metadata, wanted = file.metadata, set(names)
    leaves = [
        re.sub(r"\.list\.(element|item).*", "", metadata.schema.column(i).path) for i in range(metadata.num_columns)
    ]
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    chunks = [group.column(i) for i, leaf in enumerate(leaves) if leaf in wanted for group in groups]
    check_size(0, sum(chunk.num_values for chunk in chunks))
    if sum(chunk.total_uncompressed_size for chunk in chunks) > MAX_UNPACKED_BYTES:
        raise SackError(f"its columns unpack to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GiB")
    return _flat(file.read(columns=names, use_threads=False))


def _entries(table: Any) -> dict[str, Any]:
    """A column for each entry that all the lists of a column have."""
    compute, entries = optional_library("pyarrow.compute"), dict[str, Any]()
    for name in table.column_names:
        length = compute.min(compute.list_value_length(table[name])).as_py() or 0
        entries |= {f"{name}[{i}]": compute.list_element(table[name], i) for i in range(min(length, MAX_COLUMNS))}
    return entries


def _column(arrow: Any, data: Any, heading: Heading, is_time: bool) -> Column:
    compute = optional_library("pyarrow.compute")
    if arrow.types.is_dictionary(data.type):
        if any((compute.max(compute.binary_length(part.dictionary)).as_py() or 0) > 64 for part in data.chunks):
            raise arrow.ArrowInvalid("too long for a number or a date")
        data = data.cast(data.type.value_type)
    if arrow.types.is_temporal(data.type) and getattr(data.type, "unit", None) in SECONDS:
        ticks = data.cast(arrow.int32() if data.type.bit_width == 32 else arrow.int64())
        first, scale = compute.min(ticks).as_py() or 0, SECONDS[data.type.unit]
        seconds = compute.subtract(ticks, first).to_numpy().astype(float) * scale
        return Column(heading, seconds, data.null_count, first * scale)
    if is_time and len(data) and isinstance(text := data[0].as_py(), str) and is_date_time(text):
        return date_column(heading, [(row + 1, cell or "") for row, cell in enumerate(data.to_pylist())])
    return Column(heading, np.asarray(data.cast(arrow.float64(), safe=False).to_numpy(), float), data.null_count)
