"""A tolerant reader of TOSCA: imports, derived types, inputs and functions, with no dialect."""

from nfv_placer.descriptors.tosca.library import Library, imports_of, is_tosca, nearest
from nfv_placer.descriptors.tosca.template import Entity, Template

__all__ = ["Entity", "Library", "Template", "imports_of", "is_tosca", "nearest"]
