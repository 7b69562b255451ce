"""A lenient TOSCA reader for all dialects: imports, derived types, inputs and functions."""

from nfv_placer.descriptors.tosca.library import (
    TemplateLibrary,
    imports_of,
    nearest_template,
)
from nfv_placer.descriptors.tosca.template import Entity, Template

__all__ = ["Entity", "Template", "TemplateLibrary", "imports_of", "nearest_template"]
