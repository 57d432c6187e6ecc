"""Carrying what users added to a results file over to the file that replaces it."""

from typing import Any

import h5py
import numpy as np


def copy_additions(old: Any, new: Any, newly_taken: frozenset[str], suffix: str) -> None:
    """Copy every object, link and attribute of the HDF5 file `old` whose name is free in `new`.

    An object with several names stays one object, and references point to the new file's objects.
    `newly_taken` are the paths that were free in the format of `old`. What has such a name gets `suffix` added to it.
    """
    # gpudec's own objects come first, so that a user's second name for one leads to its new content.
    pairs = [(old["/"], new["/"]), *_own_objects(old, new, newly_taken)]
    twins = {source.id: target for source, target in pairs}
    added_datasets = []
    for source, target in pairs:  # the list grows as groups are opened
        if not isinstance(source, h5py.Group):
            continue
        for old_name in source:
            name = old_name
            if f"{target.name}/{name}" in newly_taken:
                while source.get(name, getlink=True) is not None:
                    name += suffix
            if target.get(name, getlink=True) is not None:
                continue
            link = source.get(old_name, getlink=True)
            if not isinstance(link, h5py.HardLink):
                target[name] = link
                continue
            item = source[old_name]
            if item.id in twins:
                target[name] = twins[item.id]
                continue
            if isinstance(item, h5py.Group):
                target.create_group(name, track_order=bool(item.id.get_create_plist().get_link_creation_order()))
            else:
                target.copy(item, name, without_attrs=True)
                if isinstance(item, h5py.Dataset):
                    added_datasets.append((item, target[name]))
            twins[item.id] = target[name]
            pairs.append((item, target[name]))

    references = _References(old, twins)
    for source, target in pairs:
        for name in source.attrs:
            if name not in target.attrs:
                _copy_attribute(source, target, name, references)
    for source, target in added_datasets:
        if source.size and _has_references(source.id):
            target[...] = references.moved(source[...])


def _own_objects(source: Any, target: Any, newly_taken: frozenset[str]) -> list[tuple[Any, Any]]:
    pairs = []
    for name in target:
        if name in source and target[name].name not in newly_taken:
            pairs.append((source[name], target[name]))
            if isinstance(pairs[-1][1], h5py.Group):
                pairs += _own_objects(*pairs[-1], newly_taken)
    return pairs


def _has_references(stored: Any) -> bool:
    return bool(stored.get_type().detect_class(h5py.h5t.REFERENCE))


class _References:
    """Turns references into the old file into ones into the new file."""

    def __init__(self, old: Any, twins: dict[Any, Any]) -> None:
        self._old = old
        self._twins = twins

    def moved(self, values: Any) -> Any:
        if isinstance(values, h5py.Reference):
            return self._moved_reference(values)
        if isinstance(values, np.ndarray) and values.dtype.hasobject:
            for field in values.dtype.names or ():
                self.moved(values[field])
            for index in () if values.dtype.names else np.ndindex(values.shape):
                values[index] = self.moved(values[index])
        return values

    def _moved_reference(self, reference: Any) -> Any:
        try:
            twin = self._twins[self._old[reference].id]
        except (KeyError, ValueError, OSError):  # it is null, or its object was deleted
            return type(reference)()
        if isinstance(reference, h5py.RegionReference):
            return h5py.h5r.create(twin.id, b".", h5py.h5r.DATASET_REGION, h5py.h5r.get_region(reference, self._old.id))
        return twin.ref


def _copy_attribute(source: Any, target: Any, name: str | bytes, references: _References) -> None:
    """Keeps the exact HDF5 type, which h5py's `attrs` does not, and on which dimension scales rely."""
    stored = source.attrs.get_id(name)
    kind = stored.get_type().copy()
    copy = h5py.h5a.create(target.id, stored.name, kind, stored.get_space())
    if stored.shape is None or 0 in stored.shape:
        return
    if stored.dtype.hasobject:
        values, in_memory = np.zeros(stored.shape, stored.dtype), h5py.h5t.py_create(stored.dtype)
    else:
        values, in_memory = np.zeros(stored.shape, f"V{kind.get_size()}"), kind
    stored.read(values, mtype=in_memory)
    copy.write(references.moved(values), mtype=in_memory)
