"""Noticing an arm that does not follow, goes too fast or oscillates, and telling the supervisor."""
