"""What the plots and the report may use of a log's records of time.

None of it is part of the released interface.
"""

from reliabkit.stats._evidence import Record as Record
from reliabkit.stats._repair_spread import ENOUGH_REPAIRS as ENOUGH_REPAIRS
from reliabkit.stats._repair_spread import with_spread as with_spread
from reliabkit.stats._timeline import Floats as Floats
from reliabkit.stats._timeline import Spells as Spells

__all__: list[str] = []
