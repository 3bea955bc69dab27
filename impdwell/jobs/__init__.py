"""The jobs: choice of method, search, and the rule that only the checker gives a verdict."""
