"""What the search for gains needs: first guesses, and how cycles depend on gains."""
