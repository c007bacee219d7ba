"""A page of the workbench."""

from rupturedb.workbench.shell.tab import Tab


async def relations_page(tab: Tab) -> None:
    """Not built yet."""
