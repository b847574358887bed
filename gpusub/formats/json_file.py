"""JSON: node-link graphs, sets by name, and tables as lists of rows, of records or of columns."""

from __future__ import annotations

import json
import re
from typing import TypeAlias

from gpusub._errors import InputError, a_few
from gpusub._patterns import regex
from gpusub.formats.options import MOST_DEPTH, check_depth
from gpusub.formats.sets.lists import Lists
from gpusub.formats.text import Text
from gpusub.inputs import column_names
from gpusub.inputs.columns import Column
from gpusub.inputs.faults import fault_at

Json: TypeAlias = "dict[str, Json] | list[Json] | str | float | bool | None"

_START = regex(
    r'\s*(\{\s*("(?:[^"\\]|\\.)*"\s*:|\}\s*$)|\[\s*(\{\s*["}]|\[(?![-\d. ]+\d\.? +\d)|\]\s*$|["\d][^\]]*,[^\]]*\]\s*$))'
)
UNKNOWN = (
    "It is JSON, but neither a graph with nodes and links, nor an object with a list for each set, nor a table. "
    "Save the part that you mean in one of those forms."
)


def declares(text: Text) -> bool:
    return bool(_START.match(text.text[:10_000]))


def _without_repeats(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    found = dict(pairs)
    if len(found) < len(pairs):
        names = [name for name, _ in pairs]
        repeated = [name for name in found if names.count(name) > 1] if len(names) < 10_000 else ["a name"]
        raise InputError(f"A JSON object has {a_few(repeated)} twice, and one would be lost. Give each its own name.")
    return found


def parse(text: Text) -> Json:
    """One value, or a list of the values in a file that has one on each line."""
    try:
        try:
            return json.loads(text.text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or error.lineno < 2:
                raise
        return json.loads("[" + re.sub(r"([}\]])(\s*\n\s*[{\[])", r"\1,\2", text.text) + "]")
    except json.JSONDecodeError as error:
        raise fault_at(error.lineno, f"the JSON is damaged or cut short ({error.msg}). Export it again.") from None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"The JSON cannot be read ({error!s:.80}). Correct it.") from None
    except RecursionError:
        check_depth(MOST_DEPTH + 1)
        raise


def cell(value: Json) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False)
    return "" if value is None else str(value)


def _flat_list(value: Json) -> list[str] | None:
    if isinstance(value, list) and not any(isinstance(one, list | dict) for one in value):
        return [cell(one) for one in value]
    return None


def _flat_lists(values: list[Json]) -> list[list[str]] | None:
    lists = [flat for one in values if (flat := _flat_list(one)) is not None]
    return lists if values and len(lists) == len(values) else None


def unwrapped(content: Json) -> Json:
    """The value of an object whose only key is a word such as `sets` or `edges`."""
    if isinstance(content, dict) and len(content) == 1:
        ((name, inner),) = content.items()
        if (
            name.lower() in ("sets", "subsets", "edges", "links", "data", "graph", "rows", "matrix")
            and _flat_list(inner) is None
        ):
            return inner
    return content


def as_lists(content: Json) -> Lists | None:
    """An object with a list of labels for each name, unless those are the columns of a table."""
    if not isinstance(content, dict) or (members := _flat_lists(list(content.values()))) is None:
        return None
    names = list(content)
    lists = Lists([[label for label in row if label] for row in members], names)
    are_columns = len({len(row) for row in members}) == 1 and (
        any(len(set(row)) < len(row) for row in members)
        or column_names.named_ends([name for name in names if len(name) > 1])
        or (len(names) > 1 and all(map(column_names.is_usual, names)))
    )
    return None if are_columns or Column(None, list(lists.counts)).kind == "decimal" else lists


def as_table(content: Json) -> Text:
    if isinstance(content, dict) and {"columns", "data"} <= content.keys() <= {"columns", "data", "index"}:  # pandas
        names, data = _flat_list(content["columns"]), content["data"]
        if names and isinstance(data, list) and (rows := _flat_lists(data)):
            index = _flat_list(content.get("index")) or [str(i) for i in range(len(rows))]
            return Text.of_rows([["", *names], *([name, *row] for name, row in zip(index, rows, strict=False))], True)
    columns = _flat_lists(list(content.values())) if isinstance(content, dict) else None
    if isinstance(content, dict) and columns and len(set(map(len, columns))) == 1:
        return Text.of_rows([list(content), *zip(*columns, strict=True)], has_header=True)
    if isinstance(content, list) and (rows := _flat_lists(content)):
        return Text.of_rows(rows)
    values = list(content.values()) if isinstance(content, dict) else content if isinstance(content, list) else []
    records = [one for one in values if isinstance(one, dict)]
    if not records or len(records) < len(values) or any(record.keys() != records[0].keys() for record in records):
        raise InputError(UNKNOWN)
    keys = list(records[0])
    if isinstance(content, dict):  # a record for each column, as pandas writes by default
        return Text.of_rows([["", *content], *([key, *(cell(one[key]) for one in records)] for key in keys)], True)
    return Text.of_rows([keys, *([cell(record[key]) for key in keys] for record in records)], has_header=True)
