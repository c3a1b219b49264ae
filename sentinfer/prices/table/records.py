"""From JSON to cells. Services wrap their tables in many ways, so tables are found by shape."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from sentinfer.errors import InputError
from sentinfer.prices.table.cells import Grid, Kind, Row, kind_of, to_rows
from sentinfer.prices.table.dates import looks_like_date
from sentinfer.prices.table.limits import check_size

_CONTENT = re.compile(r"\S")
_WIDEST_ROW = 40  # In values. A longer list is a series.


class NoTableError(InputError):
    """The file is sound, but is about something other than prices."""


def json_grids(text: str) -> list[Grid]:
    """Each table in the document, as a sheet named by the keys that lead to it."""
    lists: dict[str, list[Any]] = {}
    try:
        grids = list(_tables(_parse(text), "", lists))
    except InputError:
        raise
    except (ValueError, OverflowError, RecursionError) as error:
        raise InputError(f"it is damaged JSON ({error})") from None
    longest = max(map(len, lists.values()), default=0)
    # Plain lists of one length are columns, wherever they stand.
    if longest > max((len(grid.rows) for grid in grids), default=0):
        columns = {path: values for path, values in lists.items() if len(values) == longest}
        names = [path.rpartition(".")[2] or "price" for path in columns]
        header = names if len(set(names)) == len(names) else list(columns)
        grids.append(_grid(header, zip(*columns.values(), strict=True), "columns"))
    if not any(kind_of(cell) is Kind.NUMBER for g in grids for row in g.rows for cell in row.cells):
        raise NoTableError(
            f"it is JSON that holds no table of numbers: {' '.join(text[:200].split())}"
        )
    return grids


def _parse(text: str) -> Any:
    """One document; or several in a row, as a list, such as a record on each line."""
    decoder, documents, starts, at = json.JSONDecoder(), [], [], 0
    while found := _CONTENT.search(text, at):
        starts.append(found.start())
        document, at = decoder.raw_decode(text, found.start())
        documents.append(document)
    if len(documents) > 1 and any(map(_is_download, documents[:2])):
        line = text.count("\n", 0, starts[1]) + 1
        raise InputError(
            f"a second JSON document begins at line {line}, as when one download is appended to "
            "another: keep each in a file of its own"
        )
    return documents if documents[1:] else documents[0]


def _is_download(document: Any) -> bool:
    """Whether it holds rows of its own, where a line of JSON Lines is only one row."""
    if not isinstance(document, dict | list):
        return False
    items = list(document.values() if isinstance(document, dict) else document)
    plain = [item for item in items if not isinstance(item, dict | list)]
    if isinstance(document, list):
        return len(items) > _WIDEST_ROW or (bool(items) and not plain)
    if _wraps(document) or (_is_indexed(document) and len(items) > 1):
        return True
    if any(isinstance(item, str) and looks_like_date(item) for item in plain):
        return False
    return any(
        _is_download(item) or (isinstance(item, list) and not plain)
        for item in items
        if isinstance(item, dict | list)
    )


def _tables(node: Any, path: str, lists: dict[str, list[Any]]) -> Iterator[Grid]:
    """The tables at or below `node`. Lists of plain values are gathered in `lists`."""
    if not (isinstance(node, dict | list) and node):
        return
    if isinstance(node, list):
        if not any(isinstance(item, dict | list) for item in node):
            lists[path] = node
        elif all(isinstance(item, list) for item in node):
            yield Grid(to_rows(enumerate(map(_flat, node), 1)), sheet=path)
        elif all(isinstance(item, dict) and not _wraps(item) for item in node):
            yield _records(node, path)
        else:
            for place, item in enumerate(node, 1):
                yield from _tables(item, f"{path}.{place}".strip(".") if node[1:] else path, lists)
    elif _is_indexed(node):
        records = ({"": key} | _fields(item, path) for key, item in node.items())
        yield _records(records, path)
    elif all(map(_is_indexed, node.values())) and not any(map(_is_nested, node.values())):
        keys = dict.fromkeys(key for column in node.values() for key in column)
        check_size(cells=len(keys) * len(node))
        rows = ([key, *(column.get(key) for column in node.values())] for key in keys)
        yield _grid(["", *node], rows, path)
    else:
        for key, item in node.items():
            for grid in _tables(item, f"{path}.{key}".strip("."), lists):
                yield _headed(grid, item, node)


def _flat(row: list[Any]) -> list[Any]:
    """A row's numbers may be in a list of their own, beside its date."""
    return [cell for item in row for cell in (item if isinstance(item, list) else [item])]


def _is_indexed(node: Any) -> bool:
    """Whether its keys are dates or row numbers, and so name rows and not fields."""
    keys = list(node)[:20] if isinstance(node, dict) else []
    return bool(keys) and all(key.lstrip("-").isdecimal() or looks_like_date(key) for key in keys)


def _is_nested(node: dict[str, Any]) -> bool:
    return any(isinstance(item, dict | list) for item in node.values())


def _wraps(node: dict[str, Any]) -> bool:
    """Whether it holds a list too long to be a field of one record."""
    return any(
        _wraps(item) if isinstance(item, dict) else isinstance(item, list) and len(item) > 9
        for item in node.values()
    )


def _fields(node: Any, path: str = "") -> dict[str, Any]:
    """One record with its nested fields brought to the top."""
    if not isinstance(node, dict):
        return {path.rpartition(".")[2] or "price": node}
    fields: dict[str, Any] = {}
    for key, item in node.items():
        for name, value in _fields(item, key).items() if isinstance(item, dict) else [(key, item)]:
            fields[f"{key} {name}" if name in fields else name] = value
    return fields


def _records(items: Iterable[dict[str, Any]], path: str) -> Grid:
    records = [_fields(item) for item in items]
    header = list(dict.fromkeys(key for record in records for key in record))
    check_size(cells=len(header) * len(records))
    return _grid(header, (map(record.get, header) for record in records), path)


def _grid(header: list[str], rows: Iterable[Iterable[Any]], path: str) -> Grid:
    return Grid([Row(0, [*header]), *to_rows(enumerate(rows, 1))], None, 1, path)


def _headed(grid: Grid, rows: Any, parent: dict[str, Any]) -> Grid:
    """Rows given as lists may have their header, and an index, in other lists beside them."""
    if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return grid
    beside = [v for v in parent.values() if isinstance(v, list) and v is not rows]
    headers = (v for v in beside if len(v) == len(rows[0]) and all(isinstance(s, str) for s in v))
    if (header := next(headers, None)) is None:
        return grid
    if index := next((v for v in beside if len(v) == len(rows) and v is not header), None):
        header, rows = ["", *header], [[key, *row] for key, row in zip(index, rows, strict=True)]
    return _grid(header, rows, grid.sheet or "")
