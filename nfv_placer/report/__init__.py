"""Shows a plan, or a ledger's bookings, as one HTML page.

`content` converts the model to JSON values, and the scripts in `static` draw them. A report embeds
those values. The live page fetches them from the server.
"""

from nfv_placer.report.content import describe_ledger, describe_plan
from nfv_placer.report.page import live_page, report_page

__all__ = ["describe_ledger", "describe_plan", "live_page", "report_page"]
