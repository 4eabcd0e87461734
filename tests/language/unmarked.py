"""Finds words in the source that would stay English. `python -m tests.language.unmarked PATH...`"""

import ast
import re
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[2] / "miapp"
MARKS = {"tr", "tr_plural", "tr_context"}
EXEMPT = "# English"  # on any line of the statement, or in a file's first ten lines
_FOR_PROGRAMMERS = re.compile(
    r"(Value|Type|Key|Runtime|Index|Attribute|NotImplemented|Assertion|Lookup)Error|TypeVar"
    r"|debug|info|warning|error|exception|execute|executemany|executescript|query"
    r"|compile|match|fullmatch|search|sub|split|findall|filterwarnings|setStyleSheet"
)
_WORDS = re.compile(
    r"[A-Za-z]{2}[,.:;]? [a-z{]|[}\d] [a-z]{3}"
    r"|^[A-Z][a-z]{2,}[.…:?]?$|^[A-Z][a-z']* [a-z]|^[A-Z][a-z]+ "
)
_SQL = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|PRAGMA|WHERE|ALTER|JOIN)\b")


def unmarked(path):
    source = path.read_text(encoding="utf-8")
    lines = source.splitlines()
    if any(line.startswith(EXEMPT) for line in lines[:10]):
        return

    def visit(node):
        if isinstance(node, ast.Assert) or _is_docstring(node):
            return
        is_simple = isinstance(node, ast.stmt) and not hasattr(node, "body")
        if is_simple and any(EXEMPT in line for line in lines[node.lineno - 1 : node.end_lineno]):
            return
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call):
            name = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
            if _FOR_PROGRAMMERS.fullmatch(name):
                return
            if name in MARKS:
                literals = node.args[: 1 if name == "tr" else 2]
                if not all(isinstance(literal, ast.Constant) for literal in literals):
                    yield node.lineno, "a message that is not written out"
                children = [child for child in children if child not in literals]
        elif isinstance(node, ast.JoinedStr | ast.Constant):
            parts = getattr(node, "values", [node])
            text = "".join(str(p.value) if isinstance(p, ast.Constant) else "{}" for p in parts)
            is_text = isinstance(getattr(node, "value", ""), str)
            is_exempt = EXEMPT in lines[node.lineno - 1]
            if is_text and _WORDS.search(text) and not _SQL.search(text) and not is_exempt:
                yield node.lineno, text
            children = [part.value for part in parts if isinstance(part, ast.FormattedValue)]
        for child in children:
            if not any(child is getattr(node, name, None) for name in ("annotation", "returns")):
                yield from visit(child)

    for line, text in visit(ast.parse(source)):
        yield f"{path.relative_to(PACKAGE.parent)}:{line}: {text[:80]}"


def everything_unmarked(*paths):
    """Commands speak English."""
    files = [file for path in paths for file in ([path] if path.is_file() else path.rglob("*.py"))]
    english = (PACKAGE / "cli", PACKAGE / "language", PACKAGE / "__init__.py")
    wanted = [file for file in sorted(files) if not any(map(file.is_relative_to, english))]
    return [found for file in wanted for found in unmarked(file)]


def _is_docstring(node):
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


if __name__ == "__main__":
    print(*everything_unmarked(*(Path(path).resolve() for path in sys.argv[1:])), sep="\n")
