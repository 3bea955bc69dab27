"""Timing that is drawn at random: its distributions, and the lotteries that they make of a core."""
