"""What the names of a table's rows and columns say about it, in a file or in a data frame."""

from __future__ import annotations

import re
from collections.abc import Sequence

from gpusub._patterns import regex

MOST_COLUMNS = 500  # that are searched for the ends of edges; a wider table is a matrix
_SOURCE = regex(r"(id|node)?(source|src|from|tail|origin|start)(node)?(id|name|label)?|(node|vertex|id)[1a]|u")
_TARGET = regex(r"(id|node)?(target|dst|dest|destination|to|head|end)(node)?(id|name|label)?|(node|vertex|id)[2b]|v")
_ROLES = (
    ("caller", "callee|receiver|recipient"),
    ("sender", "receiver|recipient"),
    ("follower", "followee|followed|following"),
    ("citing", "cited"),
    ("ego", "alter"),
    ("subject", "object"),
    ("von|quelle", "nach|ziel"),
    ("origen|origem|source", "destino|cible"),
)
_WEIGHT = regex(r"(edge)?weights?|w|value|probability|prob|p")
_STRENGTH = regex(
    rf"{_WEIGHT.pattern}|.*(weight|strength|count|frequency|similarity)s?|freq|ties?|linked|connected|covered|covers|"
    r"calls|messages|interactions"
)
_TIME = regex(r".*(time|timestamp|date|year)|(time|date|year)(?!s$).*|t|ts|day|month|week|hour|when")
_MEASURE = regex(
    r"(.*(cost|price|amount|score|length|width|height|depth|distance|temperature|salary|income|revenue|population)|"
    r"lat(itude)?|lon(g|gitude)?|lng|[xyz]coord(inate)?|easting|northing|age|size|mass|area|speed|demand|profit|"
    r"rating|sales|total|qty|quantity|duration|capacity|temp|dist)s?(cm|mm|m|km|kg|g|usd|eur|gbp)?"
)
_ROW_NUMBER = regex(r"|unnamed\d+|index|idx|row(id|names?|number|nr)?|no|nr|(edge|link)(id|no|number)")
_SETS = "set|subset|group|element|cluster|community|team|sensor|facility|site|document|doc|test|candidate"
_ITEMS = (
    "item|member|element|covers|covered|tag|topic|skill|word|term|zone|customer|point|product|feature|"
    "movie|film|book|song|course|event"
)
_NODES = (
    "user|person|people|author|coauthor|character|actor|protein|gene|page|node|vertex|parent|child|sender|receiver|"
    "recipient|follower|followee|friend|contact|neighbou?r|partner|employee|manager|boss|winner|loser|buyer|seller|"
    "left|right|[abijuv]"
)
GROUPS = "group|district|region|zone|area|category|class|cluster|community|type|county|state|borough|ward"
_DEMAND = regex(r"\w*(weight|demand|population)s?|pop\d*|people|residents|inhabitants|households|customers")
_DISTANCE = regex(
    r"distan[cz]|entfernung|dissimilar|impedance|(travel|driv(e|ing)|walk(ing)?|response|fahr|reise)_?(time|min|zeit)|"
    r"(^|_)(dists?|km|(kilo)?met(er|re)s|miles)(_|$)"
)
_TRAVEL = frozenset("time times duration length cost minutes mins min seconds secs hours".split())
_USUAL = regex(rf"({_SETS}|{_ITEMS}|{_NODES}|name|id|label|col|column)s?(id|name)?")


def plain(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).lower()


def _first(pattern: str, names: list[str]) -> int | None:
    return next((i for i, name in enumerate(names) if re.fullmatch(pattern, name)), None)


def named_ends(names: Sequence[object]) -> tuple[int, int] | None:
    """The columns that are named like an edge's source and target."""
    plains = [plain(name) for name in list(names)[:MOST_COLUMNS]]
    patterns = [
        (_SOURCE.pattern, _TARGET.pattern),
        *((f"({one})(id|name)?", f"({other})(id|name)?") for one, other in _ROLES),
    ]
    for one, other in patterns:
        source, target = _first(one, plains), _first(other, plains)
        if source is not None and target is not None:
            return source, target
    return None


def is_weight(name: str) -> bool:
    return bool(_WEIGHT.fullmatch(plain(name)))


def is_strength(name: str) -> bool:
    """Whether the column says how strong a tie is, so that 0 is no tie. A distance of 0 is still one."""
    return bool(_STRENGTH.fullmatch(plain(name))) and not plain(name).endswith("account")


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(plain(name))) and not plain(name).endswith("candidate")


def without_unit(name: str) -> str:
    return re.sub(r"[(\[].*", "", name)


def is_measure(name: str) -> bool:
    bare = without_unit(name)
    is_quantity = bool(_MEASURE.fullmatch(plain(bare))) or is_strength(bare) or is_time(bare)
    return is_quantity and not re.fullmatch(_ITEMS, plain(bare))


def is_cost(name: str) -> bool:
    return bool(re.fullmatch(r".*(cost|price)s?(usd|eur|gbp)?", plain(without_unit(name))))


def is_plain_cost(name: str) -> bool:
    """A price may well be a feature."""
    return plain(name) in ("cost", "costs")


def is_demand(name: str) -> bool:
    return bool(_DEMAND.fullmatch(plain(without_unit(name))))


def is_distance(name: str) -> bool:
    """Whether less is nearer, beyond doubt."""
    return bool(_DISTANCE.search("_".join(words(name)))) and not is_label(name)


def may_be_distance(name: str) -> bool:
    return is_distance(name) or (not _TRAVEL.isdisjoint(words(name)) and not is_label(name))


def no_similarity(name: str | None) -> str:
    return (
        f"The column {name!r} holds distances, and as similarities they would favour the farthest. Pass --objective "
        "median for the least total distance, or leave out the objective and pass --radius R."
    )


def words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def is_row_number(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(plain(name)))


def is_label(name: object) -> bool:
    """Whether the column is headed like one that names its rows."""
    is_id = re.search(r"(^|[\W_])(id|ID|Id)$|[a-z]I[dD]$", str(name))
    return bool(is_id or is_row_number(str(name)) or re.fullmatch(r".*name|label|key|code|site", plain(name)))


def is_usual(name: str) -> bool:
    """Whether this is a word that heads columns, and seldom names a node."""
    return len(name) > 1 and (bool(_USUAL.fullmatch(plain(name))) or (len(name) > 2 and is_measure(name)))


def stem(name: str) -> str:
    return re.sub(r"(s?(id|name)?|\d+)$", "", plain(name), count=1)


def are_of_one_kind(first: str, second: str) -> bool:
    """As `gene_a` and `gene_b` are, or `from_station` and `to_station`."""
    one, other = stem(first), stem(second)
    sides = "^(from|to|source|target|start|end)|(from|to|source|target|start|end)$"
    return one == other or one[:-1] == other[:-1] or re.sub(sides, "", one) == re.sub(sides, "", other)


def name_nodes(first: str, second: str) -> bool:
    """As `employee` and `manager` do, or `gene_a` and `gene_b`."""
    return all(re.fullmatch(rf"({_NODES})s?(id|name)?[ab\d]?(id|name)?", plain(name)) for name in (first, second))


def items_stand_first(first: str, second: str) -> bool:
    """As in `item,set`. An element covers items, but is itself covered by a set."""
    one, other = stem(first), stem(second)
    return one != other and bool(re.fullmatch(_ITEMS, one) and re.fullmatch(_SETS, other))


def name_memberships(first: str, second: str) -> bool:
    if named_ends([first, second]) or are_of_one_kind(first, second):
        return False
    return bool(re.fullmatch(_SETS, stem(first)) or re.fullmatch(_ITEMS, stem(second))) or items_stand_first(
        first, second
    )


def _as_r_spells_it(name: object) -> str:
    """R turns the column names 1 and `Ada L` into X1 and Ada.L, and leaves the rows' names alone."""
    return re.sub(r"^x(?=\d)", "", plain(name))


def matching_rows(rows: Sequence[object], columns: Sequence[object]) -> list[int] | None:
    """For each column the row of the same name, where a matrix has the same names along both sides."""
    if len(rows) != len(columns):
        return None
    for spell in (str, _as_r_spells_it):
        place = {spell(name): i for i, name in enumerate(rows)}
        order = [place.get(spell(name), -1) for name in columns]
        if len(set(order) - {-1}) == len(rows):
            return order
    return None
