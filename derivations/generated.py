"""Keeping a generated file current."""

from pathlib import Path

from rkm_ref.common.storage import atomic_path


def refresh(root: Path, name: str, text: str, check: bool, command: str) -> list[str]:
    """Write the file if it differs from `text`. With `check`, write nothing and return that as a problem."""
    path = root / name
    if path.exists() and path.read_text(encoding="utf-8") == text:
        return []
    if check:
        return [f"{name} is stale; run `{command}`"]
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
    print(f"wrote {name}")
    return []
