"""How well a system performs: its signals, and its core with those signals in it."""
