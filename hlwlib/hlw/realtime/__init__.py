"""What the model would have said at the time, and why it changed its mind."""

from hlwlib.hlw.realtime._contributions import contributions, explain_change
from hlwlib.hlw.realtime._expanding import RealTime, expanding, revision_statistics

__all__ = [
    "RealTime",
    "contributions",
    "expanding",
    "explain_change",
    "revision_statistics",
]
