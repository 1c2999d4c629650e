"""Write the tables of docs/parameters.md and docs/outputs.md from the declarations in spec/.

python -m Tools.write_reference
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from MorphoSegLogic.spec.declarations import StageParameters
from MorphoSegLogic.spec.meshes import MeshParameters
from MorphoSegLogic.spec.stages import STAGES

DOCS = Path(__file__).resolve().parent.parent / "docs"
_GENERATED = re.compile(r"(<!-- Written by Tools/write_reference.py -->\n).*(<!-- End -->)", re.DOTALL)


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))


def _parameters(title: str, parameters: type[StageParameters]) -> str:
    rows = [(f"`{one.name}`", f"`{one.default}`", one.allowed, one.about) for one in parameters.declared()]
    return f"\n## {title}\n\n{_table(('Name', 'Default', 'Allowed', 'Meaning'), rows)}"


def pages() -> dict[Path, str]:
    """Each page as it should be."""
    parameters = "".join(_parameters(f"`{stage.name}`", stage.parameters) for stage in STAGES)
    files = [
        (f"`{file.path}`", stage.name, file.about + ("; **editable**" if file.editable else ""))
        for stage in STAGES
        for file in stage.outputs
    ]
    tables = {
        DOCS / "parameters.md": parameters + _parameters("`morphoseg mesh`", MeshParameters),
        DOCS / "outputs.md": "\n" + _table(("File", "Stage", "Content"), files),
    }
    return {path: _GENERATED.sub(rf"\1{table}\n\2", path.read_text(encoding="utf-8")) for path, table in tables.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
