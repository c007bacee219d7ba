"""The page that brings a file in."""
