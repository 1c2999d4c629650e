"""The manual's Python examples, for the tests that have what each needs."""

import re
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def run_example(page, number, **names):
    """Run an example with `names` defined, and return all names."""
    exec(re.findall(r"```python\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.S)[number], names)
    return names
