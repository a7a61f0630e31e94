"""Rerun the notebooks, and rewrite the committed copies and the findings that come from them.

Usage: python tools/refresh.py [NOTEBOOK ...]
"""

from __future__ import annotations

import re
import sys
import tempfile
from pathlib import Path

from joblib import cpu_count

from hsbnet import Settings
from hsbnet.companion.book.reproduce import overlay, reproduce

ROOT = Path(__file__).resolve().parents[1]
FINDINGS = "verdicts", "slips", "optimum"


def with_findings(readme: str) -> str:
    """Return the README with the book's headline findings between its markers."""
    paths = (ROOT / "book" / "findings" / f"{name}.md" for name in FINDINGS)
    findings = "".join(f"- {path.read_text(encoding='utf-8')}" for path in paths)
    between = r"(?<=<!-- findings -->\n).*(?=<!-- /findings -->)"
    return re.sub(between, lambda _: findings, readme, flags=re.DOTALL)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        reproduce(Path(folder), Settings(), names=sys.argv[1:], jobs=cpu_count(), book=False)
        overlay(Path(folder), ROOT)
    readme = ROOT / "README.md"
    readme.write_text(with_findings(readme.read_text(encoding="utf-8")), encoding="utf-8")
