"""The checker. It restates every inequality itself, in exact or ball arithmetic, with no tolerance.

It imports only the model. Floating point serves here for hints alone: a wrong hint can make the
checker reject, and never accept.
"""
