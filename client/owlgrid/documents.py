"""Finished outputs: strings that can save themselves, and show themselves in a notebook."""

import html

from owlgrid.files import FilePath, write_atomically


class Document(str):
    """The text of a file."""

    __slots__ = ()

    def save(self, path: FilePath) -> None:
        """Write it as UTF-8, whole or not at all."""
        write_atomically(path, self)


class Svg(Document):
    """A picture."""

    __slots__ = ()

    def _repr_svg_(self) -> str:
        return str(self)


class Html(Document):
    """A page."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles out of the notebook.
        return f'<iframe srcdoc="{html.escape(self)}" width="100%" height="900"></iframe>'


class Csv(Document):
    """A table."""

    __slots__ = ()

    def save(self, path: FilePath) -> None:
        """Write it, with the byte order mark that Excel needs if it is more than ASCII."""
        write_atomically(path, self if self.isascii() else f"\ufeff{self}")
