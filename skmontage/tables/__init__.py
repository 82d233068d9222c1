"""The one place that reads text files and tables as people save them."""

from skmontage.tables.reader import EmptyTable, parse_table, read_table
from skmontage.tables.table import Table, as_text_cell, heading_key, plain_number
from skmontage.tables.text import MAX_TABLE_BYTES, check_file, read_text, reading

__all__ = [
    "MAX_TABLE_BYTES",
    "EmptyTable",
    "Table",
    "as_text_cell",
    "check_file",
    "heading_key",
    "parse_table",
    "plain_number",
    "read_table",
    "read_text",
    "reading",
]
