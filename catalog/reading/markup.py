"""XML and zipped files, read within the limits and with no entity expanded."""

import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rupturedb.catalog.common.errors import InputError
from rupturedb.catalog.reading import limits

if TYPE_CHECKING:
    from _typeshed import SupportsRead

# lxml has no type annotations.
Element = Any
_INERT = {"resolve_entities": False, "no_network": True}


def elements(path: Path, stream: "SupportsRead[bytes]", *names: str) -> Iterator[Element]:
    """The elements of these names, in any namespace. Each is emptied once it has been used."""
    from lxml import etree

    parser = etree.iterparse(stream, tag=[f"{{*}}{name}" for name in names], **_INERT)
    try:
        for count, (_, element) in enumerate(parser):
            if not count:
                _refuse_doctype(str(path), element)
            yield element
            element.clear()
        _refuse_doctype(str(path), parser.root)
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"{path} is damaged: its XML breaks at line {error.lineno}. Save or download it again."
        ) from error


def whole_tree(data: bytes, where: str) -> Element:
    """The root of an XML text, its tags without namespaces."""
    from lxml import etree

    parser = etree.XMLParser(remove_comments=True, remove_pis=True, **_INERT)
    try:
        root = etree.fromstring(data.lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise InputError(f"{where} is not valid XML: {error.msg}.") from None
    _refuse_doctype(where, root)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _refuse_doctype(where: str, element: Element) -> None:
    if element.getroottree().docinfo.doctype:
        raise InputError(
            f"{where} has a DOCTYPE, which can define entities, and those are never expanded. "
            "Remove it, or save the file again."
        )


def refuse_inflation(path: Path, archive: zipfile.ZipFile) -> None:
    """Measure by unzipping, since the sizes that a zip declares can be false."""
    unzipped_bytes = sum(member.file_size for member in archive.infolist())
    limits.refuse_unzipped_size(path, unzipped_bytes, "Save the table as CSV.")
    # zipfile stops at the declared size, and then fails the checksum of a longer member.
    if archive.testzip():
        raise zipfile.BadZipFile
