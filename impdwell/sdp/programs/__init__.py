"""How a semidefinite program is written down."""
