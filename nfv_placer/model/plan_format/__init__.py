"""plan.json, a stored format: every later release opens what this one writes.

Fields may be added under the same `FORMAT`; none may be renamed, removed or given a new meaning.
schemas/plan.schema.json describes it.
"""

from nfv_placer.model.plan_format.fields import FORMAT
from nfv_placer.model.plan_format.reading import plan_from_dict
from nfv_placer.model.plan_format.writing import plan_to_dict, tidy

__all__ = ["FORMAT", "plan_from_dict", "plan_to_dict", "tidy"]
