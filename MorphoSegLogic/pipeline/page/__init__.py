"""`report.html`: one offline page from which to accept or reject a result."""

from MorphoSegLogic.pipeline.page.document import write_page

__all__ = ["write_page"]
