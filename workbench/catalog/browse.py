"""A page of the workbench."""

from rupturedb.workbench.shell.tab import Tab


async def catalog_page(tab: Tab) -> None:
    """Not built yet."""
