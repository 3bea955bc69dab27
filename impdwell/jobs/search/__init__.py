"""The one search behind analyze, bisect, margins and map. docs/search.md has its policy."""
