"""FORWARD: this module has moved."""

from tests.deployment.helpers import assert_totals_match as assert_books_balance
from tests.deployment.helpers import query_vim as at_vim

__all__ = ["assert_books_balance", "at_vim"]
