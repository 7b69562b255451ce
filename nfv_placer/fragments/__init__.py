"""Partitions a plan into one descriptor per service and site, and writes them in each dialect."""

from nfv_placer.fragments.fragment import Fragment
from nfv_placer.fragments.output import write_plan
from nfv_placer.fragments.partition import cut
from nfv_placer.fragments.writers import ServiceWriter, SiteWriter, formats

__all__ = ["Fragment", "ServiceWriter", "SiteWriter", "cut", "formats", "write_plan"]
