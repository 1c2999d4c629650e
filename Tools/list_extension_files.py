"""Rewrite ExtensionFiles.cmake from the tree. Run it after adding, moving or removing a file of the extension."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent
LISTS = CHECKOUT / "ExtensionFiles.cmake"


def _files(base: Path, pattern: str) -> list[str]:
    paths = (path.relative_to(base) for path in base.glob(pattern) if path.is_file())
    return sorted(path.as_posix() for path in paths if not any(part.startswith((".", "__pyc")) for part in path.parts))


def lists() -> dict[str, list[str]]:
    """The first two are relative to MorphoSeg/, the rest to the checkout."""
    logic = _files(CHECKOUT, "MorphoSegLogic/**/*")
    return {
        "MODULE_SCRIPTS": _files(CHECKOUT / "MorphoSeg", "*.py"),
        "GUI_SCRIPTS": _files(CHECKOUT / "MorphoSeg", "*/**/*.py"),
        "LOGIC_SCRIPTS": [path for path in logic if path.endswith(".py")],
        "LOGIC_DATA": [path for path in logic if not path.endswith(".py")],
        "RESOURCE_FILES": _files(CHECKOUT, "Resources/**/*"),
    }


def main() -> None:
    blocks = ["\n  ".join([f"set({name}", *paths, ")\n"]) for name, paths in lists().items()]
    LISTS.write_text("\n".join(["# Written by Tools/list_extension_files.py.\n", *blocks]), encoding="utf-8")


if __name__ == "__main__":
    main()
