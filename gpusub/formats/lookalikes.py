"""What a file seems to be when it holds no graph and no sets, and what to do with it."""

from __future__ import annotations

import re
from collections import Counter

from gpusub._patterns import regex
from gpusub.formats.text import Text

READABLE = (
    "gpusub reads edge lists, adjacency and incidence matrices, lists of sets and the usual graph formats; "
    "its page on formats lists them."
)
_FROM_FEATURES = "pass --objective facility"
COORDINATES = (
    f"It looks like coordinates, not edges or sets. To choose representative points, {_FROM_FEATURES}. "
    "To choose sites, pass --radius R or --objective median, and --demand FILE for the points to reach."
)
MEASUREMENTS = (
    f"It looks like a table of measurements, not edges or sets. To choose representative rows, {_FROM_FEATURES}. "
    "If two of its columns do hold the ends of edges, name them source and target or pick them with --columns."
)
DISTANCES = f"{MEASUREMENTS} If it lists distances from sites to points, pass --radius R or --objective median."
FEATURES = f"It holds features, not edges or sets. To choose representative rows, {_FROM_FEATURES}."
NUMBERS = (
    "It looks like a list of values, such as costs or the nodes' names, not edges or sets. "
    "Give the graph or the sets as the file, and costs with --costs."
)

_MARKUP = regex(r"<\?xml|<!doctype|<html|<!--|<svg|<[\w:-]+(\s+[\w:-]+=|>\s*(<|$))", re.I)
_MOMENT = r"\d\d:\d\d:\d\d|\d{4}-\d\d-\d\d"
_LEVEL = r"\b(TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|FATAL|CRITICAL|SEVERE)\b"
_LOG = regex(
    rf"({_MOMENT}).{{0,80}}{_LEVEL}|^\W{{0,2}}{_LEVEL}\W|\"(GET|POST|PUT|HEAD|DELETE) /|"
    rf"^[A-Z][a-z]{{2}} +\d+ \d\d:\d\d:\d\d \S+ \S+:|^\[ *\d+\.\d+\] |^\[[^\]]{{0,30}}({_MOMENT})[^\]]{{0,30}}\] "
)
_DATED = regex(rf"\S{{0,12}}({_MOMENT})")
_CODE = regex(
    r"^(import|from \S+ import|def|class|function|return|package|using|var|let|const|fn|func|if|elif|else|for|while|"
    r"echo|export|set -|print|SELECT|INSERT|CREATE|FROM|WHERE|RUN)[ (:]|^(fi|done|end|else|esac)$|"
    r"^[\])}]|^\[[\w .\"-]+\]$|"
    r"^(//|/\*|\\\w)|[{(]$|^[^;]*;$|\w\([^()]*\)[:;,.]?$|^[\w.$\[\]\"-]+ ?(=|:=|\+=|<-) ?[^{ ]|\$[({\w]"
)
_CODE_START = regex(r"#!/|#(include|pragma|ifndef|define) |from [\w.]+ import |import [\w.]+$|-----BEGIN ")
_SMALL_WORDS = frozenset(
    "the of and to in is that it for was with as on are this be by not or you we have from at an".split()
)
_SENTENCE_END = regex(r"[^\W\d_]{3}[.!?]([\"”')]?$| +[A-ZÀ-ÞА-Я])")
_ATTRIBUTES = regex(r"\{['\"].*\}$|\{\}$")
_QUOTED = regex(r'"[^"]*"')


def _share(pattern: re.Pattern[str], lines: list[str]) -> float:
    return sum(bool(pattern.search(line)) for line in lines) / len(lines)


def _is_table(lines: list[str]) -> bool:
    """Its cells may hold any text."""
    bare = [_QUOTED.sub("q", line) for line in lines]
    for mark in ",;|":
        count, times = Counter(line.rstrip(mark).count(mark) for line in bare).most_common(1)[0]
        if count and times >= 0.9 * len(bare) and sum(f"{mark} " in line for line in bare) < max(len(bare) / 2, 1):
            return True
    return sum("\t" in line for line in bare) >= 0.8 * len(bare)


def _are_linked_pairs(lines: list[str]) -> bool:
    """Two columns that share their labels are a graph, even of functions or of keywords."""
    rows = [re.split(r"[\s,]+", line) for line in lines]
    return all(len(row) == 2 for row in rows) and not {row[0] for row in rows}.isdisjoint(row[1] for row in rows)


def _is_prose(lines: list[str]) -> bool:
    words = [word for line in lines for word in line.lower().split()]
    if sum("。" in line for line in lines) >= 0.3 * len(lines):
        return True
    if all(line[-1:].isdigit() for line in lines[1:]) and len({len(line.split()) for line in lines[1:]}) == 1:
        return False  # pairs of words, with their counts
    small = [word for word in words if word in _SMALL_WORDS]
    is_english = len(small) >= 0.15 * len(words) and len(set(small)) > 2
    return len(words) >= 3 * len(lines) and (is_english or _share(_SENTENCE_END, lines) >= 0.25)


def lookalike(text: Text) -> str | None:
    """The refusal for a file that plainly is something else, whatever table its lines might be cut into."""
    lines = [_ATTRIBUTES.sub("", line[:2000]).strip() for _, line in text.head if not re.match('[#%]|"?sep=', line)]
    if not lines or text.delimiter:
        return None
    if _MARKUP.match(lines[0]):
        return "It is a web page or XML, but no graph that gpusub reads. Check the download."
    if _are_linked_pairs(lines):
        return None
    is_table = _is_table(lines)
    has_dated_messages = _share(_DATED, [line[:40] for line in lines]) > 0.8 and not is_table
    if _share(_LOG, lines) >= 0.4 or (has_dated_messages and len({len(line.split()) for line in lines}) > 2):
        return "It looks like a log. Extract the pairs that you mean into two columns named source and target."
    if not is_table and (_share(_CODE, lines) >= 0.3 or _CODE_START.match(text.head[0][1])):
        return f"It looks like source code or settings. Give the data file instead: {READABLE}"
    if not is_table and _is_prose(lines):
        return f"It looks like prose. Give the data file instead: {READABLE}"
    return None
