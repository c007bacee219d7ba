"""The page that fits relations."""
