"""A tolerant reader of TOSCA: imports, derived types, inputs and functions, with no dialect."""

from nfv_placer.descriptors.tosca.library import (
    TemplateLibrary,
    imports_of,
    is_tosca,
    nearest_template,
)
from nfv_placer.descriptors.tosca.template import Entity, Template

__all__ = ["Entity", "Template", "TemplateLibrary", "imports_of", "is_tosca", "nearest_template"]
