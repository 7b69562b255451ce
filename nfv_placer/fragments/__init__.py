"""A plan cut into one descriptor for each site, in the dialect that its orchestrator loads."""

from nfv_placer.fragments.cutting import cut
from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.output import write_plan
from nfv_placer.fragments.writers import ServiceWriter, SiteWriter, formats

__all__ = ["Fragment", "ServiceWriter", "SiteWriter", "cut", "formats", "write_plan"]
