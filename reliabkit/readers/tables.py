"""What the rest of the package may use of the readers' tables and messages.

None of it is part of the released interface.
"""

# ruff: noqa: F401

from reliabkit.readers._contents import tidy_name
from reliabkit.readers._errors import Answer, UnsettledError, flags, spelling
from reliabkit.readers._headings import Schema
from reliabkit.readers._loading import read_table
from reliabkit.readers._sheet import Sheet, read_sheet
from reliabkit.readers._table import Table
from reliabkit.readers._words import vocabulary

__all__: list[str] = []
