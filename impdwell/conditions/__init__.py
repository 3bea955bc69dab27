"""The theorems as programs, a file each. What they find is only a candidate until it is checked."""
