"""The change report, written for the asking and shown in the page."""

from uuid import uuid4

from nicegui import ui

from rupturedb import reports
from rupturedb.workbench.shell.site import REPORTS_ADDRESS
from rupturedb.workbench.shell.tab import Tab
from rupturedb.workbench.shell.widgets import box, button, named, text


async def report_page(tab: Tab) -> None:
    """What has moved since the tag or change of `?since=`."""
    site, since, name = tab.site, tab.query.get("since", "1"), uuid4().hex
    waiting = text("Fitting the catalog as it was and as it is, and comparing the two…")
    try:
        report = await tab.work(
            "Writing the change report",
            lambda catalog: reports.write_report(
                catalog,
                site.reports / name,
                study=site.study_path,
                since=since,
                chapters=["changes"],
                progress=tab.progress,
            ),
        )
    finally:
        waiting.delete()
    with box("line"):
        button(
            "Download for a reviewer",
            lambda: ui.download.content(_alone(report.path.read_bytes()), "change-report.html"),
            main=True,
        )
        ui.link("Open alone, to print", f"{REPORTS_ADDRESS}/{name}/index.html", new_tab=True)
        tab.command(["report", *site.study_words, "--since", since, "--chapters", "changes"])
    frame = box("report", "iframe").props(f"src={REPORTS_ADDRESS}/{name}/index.html")
    named(frame, "The change report")


def _alone(page: bytes) -> bytes:
    """The page without its links to the files beside it, which do not travel with it."""
    return page.replace(b"</head>", b"<style>.file, .filed { display: none; }</style></head>", 1)
