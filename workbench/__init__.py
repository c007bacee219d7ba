"""The workbench: the catalog, its relations and a hazard study in the browser."""

import lazy_loader

# The public names are those of __init__.pyi; each loads on first use, to keep commands quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
