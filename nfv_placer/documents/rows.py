"""FORWARD: this module has moved."""

from nfv_placer.documents.csv_reader import DELIMITERS as DELIMITERS
from nfv_placer.documents.csv_reader import CsvRow as Row
from nfv_placer.documents.csv_reader import read_rows as rows_of

__all__ = ["DELIMITERS", "Row", "rows_of"]
