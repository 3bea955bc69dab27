"""`performance`, and the claim that requirements are met."""
