"""Finds the sidecar files that belong to a file of the same name.

They include a Shapefile's parts, the image of a world file, indexes and metadata. An "ending" is what follows
the main file's stem in a sidecar's name, such as ".prj" or ".shp.xml".
"""

import re
from collections.abc import Collection, Iterator, Sequence

from sokuchi.io import rasters

# Indexes and metadata describe their main file's coordinates, and become untrue once those change.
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
# The suffixes of the parts that each format is made of, besides its main file.
_PARTS = {
    ".shp": SHAPEFILE,
    ".mif": (".mid",),
    ".tab": (".dat", ".map", ".id", ".ind"),
    ".gpkg": (".gpkg-wal", ".gpkg-shm"),
    ".lem": (".csv",),
    ".sfc": (".saf",),
    ".p21": (".saf",),
    # A world file's parts are its image, and the .hdr that a .bil has.
    **{suffix: (*rasters.image_suffixes_of(suffix), ".hdr") for suffix in rasters.WORLD_FILES},
}
# The formats besides the Shapefile for which a GIS reads a .prj of the same name.
_READ_A_PRJ = {
    *(".dxf", ".dwg", ".las", ".laz", ".csv", ".tsv", ".xyz", ".sim", ".asc"),
    *rasters.WORLD_FILES,
    *rasters.IMAGES,
}
_NEVER_MAIN = {*INDEXES, *METADATA, *SHAPEFILE}


def _stem_and_suffix(name: str) -> tuple[str, str]:
    """Split a path into its stem and its last suffix, both in lower case."""
    stem, dot, suffix = name.lower().rpartition(".")
    return (stem, dot + suffix) if dot and "/" not in suffix else (name.lower(), "")


def metadata_endings(suffix: str) -> tuple[str, ...]:
    """Return the endings of the indexes and metadata of a file with this suffix."""
    return (*INDEXES, *METADATA, *(suffix + ending for ending in _AFTER_THE_SUFFIX))


def endings(suffix: str) -> tuple[str, ...]:
    """Return the endings of all the sidecar files that a file with this suffix may have."""
    parts = _PARTS.get(suffix, ())
    return (
        *parts,
        *metadata_endings(suffix),
        *(part + ending for part in parts for ending in _AFTER_THE_SUFFIX),
    )


def stale_endings(suffix: str) -> set[str]:
    """Return the endings of the sidecar files that are stale or useless once such a file is converted."""
    parts = _PARTS.get(suffix, ())
    of_parts = (part + rasters.METADATA for part in parts if part in rasters.IMAGES)
    return {*metadata_endings(suffix), *of_parts, *(part for part in parts if part.startswith(".gpkg"))}


def has_parts(suffix: str) -> bool:
    """Tell whether our reader for this suffix needs the file's other parts, as a Shapefile's does."""
    return suffix in (".shp", ".gpkg", *rasters.WORLD_FILES)


def find_sidecars(name: str, others: Sequence[str]) -> Iterator[str]:
    """Yield the names in `others` that are sidecar files of the file `name`. Letter case is ignored."""
    stem, suffix = _stem_and_suffix(name)
    wanted = {stem + ending for ending in endings(suffix)}
    field_index = re.compile(re.escape(stem) + r"\.[^.]+\.atx")  # as in x.FIELD.atx
    return (other for other in others if other.lower() in wanted or field_index.fullmatch(other.lower()))


def users_of(name: str, others: Sequence[str]) -> Iterator[str]:
    """Yield those of the other files that a GIS reads together with the named one.

    >>> list(users_of("site.prj", ["site.pdf", "site.prj", "SITE.SHP"]))
    ['SITE.SHP']
    """
    has_shapefile = _stem_and_suffix(name)[0] + ".shp" in map(str.lower, others)
    for other in others:
        stem, suffix = _stem_and_suffix(other)
        used = [*_PARTS.get(suffix, ()), *(suffix + ending for ending in _AFTER_THE_SUFFIX)]
        if suffix == ".shp":
            used += [*METADATA, *INDEXES]
        elif suffix in _READ_A_PRJ and not has_shapefile:  # a Shapefile has the first claim on a .prj
            used += [".prj", ".qpj"]
        if suffix in (".las", ".laz"):
            used.append(".lax")
        if name.lower() in (stem + ending for ending in used):
            yield other


def _has_closer_world_file(stem: str, suffix: str, ending: str, names: Collection[str]) -> bool:
    """Tell whether the image `stem + ending` has a better-matching world file than `stem + suffix`.

    For example, a.tif belongs to a.tfw and not to a.jgw, if `names` has both.
    """
    derived = rasters.world_suffixes_of(ending)
    return suffix not in derived and any(stem + other in names for other in derived)


def group_files(names: Sequence[str]) -> dict[int, dict[str, int]]:
    """Group files with their sidecar files, and return main file's index → ending → sidecar's index.

    A file that no other claims as a sidecar counts as a main file.
    """
    unclaimed: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        unclaimed.setdefault(name.lower(), []).append(index)
    groups: dict[int, dict[str, int]] = {index: {} for index in range(len(names))}
    suffixes = [_stem_and_suffix(name)[1] for name in names]
    # Shapefiles go first, since they have the first claim on a .prj, and then other formats that have parts.
    for index in sorted(groups, key=lambda n: (suffixes[n] != ".shp", suffixes[n] not in _PARTS)):
        if index not in groups or suffixes[index] in _NEVER_MAIN:
            continue
        stem, suffix = _stem_and_suffix(names[index])
        for ending in endings(suffix):
            if _has_closer_world_file(stem, suffix, ending, unclaimed):
                continue
            candidates = unclaimed.get(stem + ending, [])
            if candidates and not groups.get(candidates[0]):  # a file with sidecars of its own stays main
                sidecar = candidates.pop(0)
                groups[index][ending] = sidecar
                del groups[sidecar]
    return groups
