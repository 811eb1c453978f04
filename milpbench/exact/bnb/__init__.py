"""The branch and bound. docs/bnb.md proves each of its bounds valid."""
