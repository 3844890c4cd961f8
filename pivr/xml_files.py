"""The one reader of XML."""

from xml.etree import ElementTree

from pivr.errors import InputError


def parse_xml(text: str, source: str, remedy: str) -> ElementTree.Element:
    # An entity can stand for another file, or for gigabytes, and only a DOCTYPE can declare one.
    if "<!DOCTYPE" in text:
        raise InputError(f"{source} has a DOCTYPE, which pivr does not read. Remove its <!DOCTYPE ...>.")
    try:
        return ElementTree.fromstring(text.strip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"{source} is not whole XML: {error}. {remedy}") from None
