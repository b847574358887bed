"""Operations on rows of unequal length that lie end to end in one array."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

_LONG_ROW = 100  # from which a slice for each is quicker than an index for every entry


def starts_from(lengths: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def spans(first: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every index in the ranges [first, first + length), and which range each belongs to."""
    owner = np.arange(len(first)).repeat(lengths)
    return np.arange(len(owner)) + (first + lengths - lengths.cumsum())[owner], owner


def gather_rows(starts: np.ndarray, entries: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of the given rows, and for each the position in `rows` that it came from."""
    first, ends = starts[rows], starts[rows + 1]
    if (sizes := ends - first).sum() > _LONG_ROW * len(rows):
        pieces = [entries[own] for own in map(slice, first.tolist(), ends.tolist())]
        return np.concatenate(pieces), np.arange(len(rows)).repeat(sizes)
    index, owner = spans(first, sizes)
    return entries[index], owner


def row_numbers(starts: np.ndarray) -> np.ndarray:
    return np.arange(len(starts) - 1, dtype=np.int32).repeat(np.diff(starts))


def places_in_groups(ordered: np.ndarray) -> np.ndarray:
    """For each number, how many equal ones stand before it."""
    return np.arange(len(ordered)) - np.searchsorted(ordered, ordered)


def padded_rows(bits: np.ndarray) -> np.ndarray:
    """For each row of a bool matrix the positions of its ones, as int32, filled up with -1."""
    rows, columns = np.nonzero(bits)
    positions = np.full((len(bits), np.count_nonzero(bits, axis=1).max()), -1, np.int32)
    positions[rows, places_in_groups(rows)] = columns
    return positions


def row_sums(starts: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.diff(starts_from(values)[starts])


def kept_entries(
    starts: np.ndarray, entries: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Compressed rows of those rows and columns that the masks mark, numbered anew."""
    is_kept = columns[entries] & rows.repeat(np.diff(starts))
    return starts_from(row_sums(starts, is_kept)[rows]), (columns.cumsum(dtype=np.int32) - 1)[entries[is_kept]]


def is_first_of_group(ordered: np.ndarray) -> np.ndarray:
    first = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=first[1:])
    return first


def stretches(ordered: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each distinct number, and where it stands."""
    firsts = np.flatnonzero(is_first_of_group(ordered)).tolist()
    return zip(ordered[firsts].tolist(), map(slice, firsts, [*firsts[1:], None]), strict=True)


def scrambled(numbers: np.ndarray) -> np.ndarray:
    """The output function of SplitMix64."""
    z = (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        z = (z ^ z >> np.uint64(shift)) * np.uint64(factor)
    return z ^ z >> np.uint64(31)


def first_equal_rows(starts: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """For each row the first that equals it. Rows are matched by a hash, and one that only collides gets itself."""
    sizes, own = np.diff(starts), np.arange(len(starts) - 1)
    hashes = row_sums(starts, scrambled(np.arange(entries.max(initial=0) + 1)).view(np.int64)[entries])
    place_bits = len(own).bit_length()  # the row's number rides in the low bits, since a plain sort is the fastest
    ordered = np.sort(hashes >> place_bits << place_bits | own)
    rows, models = ordered & (1 << place_bits) - 1, np.empty_like(own)
    models[rows] = rows[np.maximum.accumulate(own * is_first_of_group(ordered >> place_bits))]
    models = np.where(sizes[models] == sizes, models, own)
    copies = np.flatnonzero(models != own)
    places, owners = spans(starts[copies], sizes[copies])
    collided = copies[owners[entries[places] != entries[places + (starts[models[copies]] - starts[copies])[owners]]]]
    models[collided] = collided
    return models


def distinct(keys: np.ndarray) -> np.ndarray:
    """Sorts `keys` in place and returns each once. Much faster than np.unique, which hashes."""
    keys.sort()
    return keys[is_first_of_group(keys)]


def odd_ones(keys: np.ndarray) -> np.ndarray:
    """The keys that occur an odd number of times, in rising order."""
    ordered = np.sort(keys)
    first = np.flatnonzero(is_first_of_group(ordered))
    return ordered[first[(np.append(first[1:], len(ordered)) - first) & 1 == 1]]


def pair_keys(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    keys = rows.astype(np.int64)
    keys <<= 32
    keys |= columns
    return keys


def odd_flips(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number and each position that it holds an odd number of times, in order. -1 is no position."""
    owners, which = np.nonzero(rows >= 0)
    keys = odd_ones(pair_keys(owners, rows[owners, which]))
    return keys >> 32, keys & 0xFFFFFFFF


def compress(keys: np.ndarray, row_count: int) -> tuple[np.ndarray, np.ndarray]:
    """Compressed rows, sorted and without repeats, from the keys of (row, column) pairs."""
    keys = distinct(keys)
    return np.searchsorted(keys, np.arange(row_count + 1, dtype=np.int64) << 32), keys.astype(np.int32)
