"""plan.json, a stored format: every later release opens what this one writes.

Fields may be added under the same `FORMAT`; none may be renamed, removed or given a new meaning.
schemas/plan.schema.json describes it.
"""

from nfv_placer.compatibility import renamed_in
from nfv_placer.model.plan_format.reading import FORMAT, plan_from_dict
from nfv_placer.model.plan_format.writing import json_number, plan_to_dict, size_to_dict

__all__ = ["FORMAT", "json_number", "plan_from_dict", "plan_to_dict", "size_to_dict"]


globals().update(__getattr__=renamed_in(__name__))
