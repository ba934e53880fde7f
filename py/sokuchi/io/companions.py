"""Files that belong to another of the same name: a Shapefile's parts, an image's world file, metadata."""

import re
from collections.abc import Collection, Iterator, Sequence

from sokuchi.io import rasters

# These describe the coordinates of the file that they stand beside, and are untrue once those change.
INDEXES = (
    ".qix",
    ".sbn",
    ".sbx",
    ".fbn",
    ".fbx",
    ".gfs",
    ".idm",
    ".ind",
    ".ain",
    ".aih",
    ".ixs",
    ".mxs",
    ".atx",
    ".lax",
)
METADATA = (".qmd", ".qpj", ".prj")
_AFTER_THE_SUFFIX = (".aux.xml", ".xml", ".qmd", ".ovr")  # as in x.shp.xml

SHAPEFILE = (".shx", ".dbf", ".cpg")
_OWN = {
    ".shp": SHAPEFILE,
    ".mif": (".mid",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".lem": (".csv",),
    ".sfc": (".saf",),
    ".p21": (".saf",),
    **{suffix: (*rasters.placed_by(suffix), ".hdr") for suffix in rasters.WORLD_FILES},  # a .bil has a .hdr
}
_READ_A_PRJ = {
    *(".dxf", ".dwg", ".las", ".laz", ".csv", ".tsv", ".xyz", ".sim", ".asc"),
    *rasters.WORLD_FILES,
    *rasters.IMAGES,
}
_NEVER_MAIN = {*INDEXES, *METADATA, *SHAPEFILE}


def _split(name: str) -> tuple[str, str]:
    stem, dot, suffix = name.lower().rpartition(".")
    return (stem, dot + suffix) if dot and "/" not in suffix else (name.lower(), "")


def descriptions(suffix: str) -> tuple[str, ...]:
    """What may follow the stem of a file with this suffix, in the names of those that describe it."""
    return (*INDEXES, *METADATA, *(suffix + ending for ending in _AFTER_THE_SUFFIX))


def endings(suffix: str) -> tuple[str, ...]:
    """The same, for all that belong to it."""
    own = _OWN.get(suffix, ())
    return (*own, *descriptions(suffix), *(part + ending for part in own for ending in _AFTER_THE_SUFFIX))


def spent(suffix: str) -> set[str]:
    """The endings of those that are untrue, or of no use, beside the converted file."""
    own = _OWN.get(suffix, ())
    of_parts = (part + rasters.METADATA for part in own if part in rasters.IMAGES)
    return {*descriptions(suffix), *of_parts, *(part for part in own if part.startswith(".gpkg"))}


def has_parts(suffix: str) -> bool:
    """Whether a format of ours reads the files beside it."""
    return suffix in (".shp", ".gpkg", *rasters.WORLD_FILES)


def beside(name: str, others: Sequence[str]) -> Iterator[str]:
    """Those of the others that belong to it, in any letter case."""
    stem, suffix = _split(name)
    wanted = {stem + ending for ending in endings(suffix)}
    of_a_field = re.compile(re.escape(stem) + r"\.[^.]+\.atx")
    return (other for other in others if other.lower() in wanted or of_a_field.fullmatch(other.lower()))


def users_of(name: str, others: Sequence[str]) -> Iterator[str]:
    """Yield those of the other files that a GIS reads together with the named one.

    >>> list(users_of("site.prj", ["site.pdf", "site.prj", "SITE.SHP"]))
    ['SITE.SHP']
    """
    has_shapefile = _split(name)[0] + ".shp" in map(str.lower, others)
    for other in others:
        stem, suffix = _split(other)
        used = [*_OWN.get(suffix, ()), *(suffix + ending for ending in _AFTER_THE_SUFFIX)]
        if suffix == ".shp":
            used += [*METADATA, *INDEXES]
        elif suffix in _READ_A_PRJ and not has_shapefile:  # which has the first claim on a .prj
            used += [".prj", ".qpj"]
        if suffix in (".las", ".laz"):
            used.append(".lax")
        if name.lower() in (stem + ending for ending in used):
            yield other


def _has_a_nearer(stem: str, suffix: str, ending: str, names: Collection[str]) -> bool:
    """Whether an image has another world file, whose suffix is made from its own."""
    nearer = rasters.named_after(ending)
    return suffix not in nearer and any(stem + other in names for other in nearer)


def grouped(names: Sequence[str]) -> dict[int, dict[str, int]]:
    """The files to convert, by index, each with the indexes of its companions by their endings."""
    free: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        free.setdefault(name.lower(), []).append(index)
    groups: dict[int, dict[str, int]] = {index: {} for index in range(len(names))}
    # A Shapefile has the first claim on a .prj.
    suffixes = [_split(name)[1] for name in names]
    for index in sorted(groups, key=lambda n: (suffixes[n] != ".shp", suffixes[n] not in _OWN)):
        if index not in groups or suffixes[index] in _NEVER_MAIN:
            continue
        for ending in endings(suffixes[index]):
            stem = _split(names[index])[0]
            candidates = (
                [] if _has_a_nearer(stem, suffixes[index], ending, free) else free.get(stem + ending, [])
            )
            if candidates and not groups.get(candidates[0]):
                groups[index][ending] = candidates.pop(0)
                del groups[groups[index][ending]]
    return groups
