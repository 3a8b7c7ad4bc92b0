"""Leaving one entry for each link. It makes no object for a link, as every event comes by here."""

from typing import Final

from librt.vecs import append, vec
from mypy_extensions import i64

from livemap.analyses.history.links import Entries, Keys, key_of, write_count
from livemap.core.durations import DurationSum
from livemap.core.packing import Packer, Unpacker

_LAST: Final = -1


def combine(packed: bytes, out: Packer) -> Keys:
    """Write the entries combined, and give their keys."""
    source, keys = Unpacker(packed), Keys()
    entries = Entries(source)
    # By entry: where it begins, and the next of its link. By link: its first and its last entry.
    begins, nexts, firsts, lasts = vec[i64]([0]), vec[i64](), vec[i64](), vec[i64]()
    while entries.advance():
        entries.skip()
        entry, link = len(nexts), keys.place_of(key_of(entries.source, entries.target))
        begins, nexts = append(begins, source.position), append(nexts, _LAST)
        if link == len(firsts):
            firsts, lasts = append(firsts, entry), append(lasts, entry)
        else:
            nexts[lasts[link]] = entry
            lasts[link] = entry
    durations = DurationSum()
    for link in range(len(firsts)):
        entry = firsts[link]
        if nexts[entry] == _LAST:
            source.copy_to(out, begins[entry], begins[entry + 1])
            continue
        count: i64 = 0
        while entry != _LAST:
            source.position = begins[entry]
            entries.advance()
            entries.add_durations_to(durations)
            count, entry = count + entries.count, nexts[entry]
        write_count(out, keys.keys[link], count)
        durations.move_to(out)
    return keys
