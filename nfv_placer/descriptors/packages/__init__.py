"""Where descriptors come from: a file, a folder or an archive, and the catalogues beside it.

Nothing here reads outside those places, or from the network.
"""

from nfv_placer.descriptors.packages.files import File, is_standard_types
from nfv_placer.descriptors.packages.package import (
    Package,
    contents_of,
    open_package,
    package_from_bytes,
)

__all__ = [
    "File",
    "Package",
    "contents_of",
    "is_standard_types",
    "open_package",
    "package_from_bytes",
]
