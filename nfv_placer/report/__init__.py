"""A plan, or all that a ledger has booked, as one HTML page.

`content` turns the model into JSON values, and the scripts in `static` draw them. A report holds
those values; the live page holds none, and fetches them.
"""

from nfv_placer.report.content import describe_ledger, describe_plan
from nfv_placer.report.page import live_page, report_page

__all__ = ["describe_ledger", "describe_plan", "live_page", "report_page"]
