"""Which suffixes belong to images and other rasters, and which to the world files that place them."""

# Each raster's suffix, with those of the world files that are named after it.
_PICTURES = {
    ".tif": (".tfw", ".tifw"),
    ".tiff": (".tfw", ".tiffw"),
    ".jpg": (".jgw", ".jpgw", ".jpw"),
    ".jpeg": (".jgw", ".jpegw", ".jpw"),
    ".png": (".pgw", ".pngw"),
    ".bmp": (".bpw", ".bmpw"),
    ".gif": (".gfw", ".gifw"),
}
_MAP_RASTERS = {
    ".jp2": (".j2w", ".jp2w"),
    ".bil": (".blw", ".bilw"),
    ".bip": (".bpw", ".bipw"),
    ".bsq": (".bqw", ".bsqw"),
    ".ecw": (".eww", ".ecww"),
    ".sid": (".sdw", ".sidw"),
    ".img": (".igw", ".imgw"),
}
_NAMED_AFTER = _PICTURES | _MAP_RASTERS
_FOR_ANY_RASTER = ".wld"

PICTURES = tuple(_PICTURES)  # without a world file, these are taken for photographs
IMAGES = tuple(_NAMED_AFTER)
WORLD_FILES = (*dict.fromkeys(suffix for some in _NAMED_AFTER.values() for suffix in some), _FOR_ANY_RASTER)
METADATA = ".aux.xml"  # GDAL's and ArcGIS's, after the image's whole name


def world_suffixes_of(image_suffix: str) -> tuple[str, ...]:
    """Return the world-file suffixes that are derived from an image's suffix, such as .tfw for .tif."""
    return _NAMED_AFTER.get(image_suffix, ())


def image_suffixes_of(world_suffix: str) -> tuple[str, ...]:
    """Return the suffixes of the images that a world file may belong to, the best matches first.

    All of `PICTURES` are included, since an image saved in another format often keeps its old world file.

    >>> image_suffixes_of(".j2w")[:2]
    ('.jp2', '.tif')
    """
    if world_suffix == _FOR_ANY_RASTER:
        return IMAGES
    namesakes = [image for image in IMAGES if world_suffix in world_suffixes_of(image)]
    return tuple(dict.fromkeys([*namesakes, *PICTURES]))
