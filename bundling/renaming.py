"""Rewrite a kernel's global names, so that it can share a module. Every line keeps its number."""

import ast
import re
from collections.abc import Iterator, Mapping

from bundling.sources import PXD_CIMPORT, Source, in_code, statements

# A line at the margin of a .pxd file, and the indented lines below it.
BLOCK = re.compile(r"^\S.*(?:\n(?:[ \t].*)?$)*", re.MULTILINE)
COMMENT = re.compile(r"#.*")
WORD = re.compile(r"(?<![\w.])[A-Za-z_]\w*")
# A word, unless it is the name of a member or an argument that is being declared.
TYPE = re.compile(WORD.pattern + r"\b(?![(,)]|(\[\w+\])*\s*(,|#|$))", re.MULTILINE)
FUNCTIONS = ast.FunctionDef | ast.Lambda
COMPREHENSIONS = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp

# The line, the first and last column in bytes, and the new text.
Edit = tuple[int, int, int, str]


def global_names(kernel: Source) -> set[str]:
    """All that a kernel defines or imports, in either file."""
    cimported = {one.alias for one in kernel.cimports}
    return (_bound(kernel.tree) | _declared(kernel.declarations) | cimported) - {"cython"}


def renamed_declarations(kernel: Source, names: Mapping[str, str]) -> str:
    """The .pxd file without its cimports."""
    visible = _declared(kernel.declarations) | {one.alias for one in kernel.cimports}

    def word(match: re.Match[str]) -> str:
        return names.get(match[0], match[0]) if match[0] in visible else match[0]

    def block(match: re.Match[str]) -> str:
        if match[0].startswith("cdef extern"):
            return match[0]
        if not re.match(r"\w+ (class|struct|union) ", match[0]):
            return WORD.sub(word, match[0])
        head, *members = match[0].split("\n")
        # What is indented twice is the body of an inline method.
        lines = [(WORD if line.startswith(8 * " ") else TYPE).sub(word, line) for line in members]
        return "\n".join([WORD.sub(word, head), *lines])

    rest = PXD_CIMPORT.sub(lambda match: "\n" * match[0].count("\n"), kernel.declarations)
    return BLOCK.sub(block, rest)


def renamed_code(kernel: Source, names: Mapping[str, str]) -> str:
    """The .py file without its cimports and its `__future__`."""
    lines = kernel.code.encode().split(b"\n")
    for line, start, end, text in sorted(_edits(kernel.tree, names, names, lines), reverse=True):
        lines[line - 1] = lines[line - 1][:start] + text.encode() + lines[line - 1][end:]
    return b"\n".join(lines).decode()


def _edits(
    node: ast.AST, names: Mapping[str, str], nested: Mapping[str, str], lines: list[bytes]
) -> Iterator[Edit]:
    """`names` are the globals in sight. A function sees `nested`, as it looks past its class."""
    if isinstance(node, ast.Name) and node.id in names:
        yield node.lineno, node.col_offset, node.col_offset + len(node.id), names[node.id]
    elif isinstance(node, ast.Import | ast.ImportFrom | ast.Global):
        yield from _whole_statement(node, names, lines)
    elif isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name in names:
        start = lines[node.lineno - 1].index(b" ", node.col_offset) + 1
        yield node.lineno, start, start + len(node.name), names[node.name]
    for field, value in ast.iter_fields(node):
        here, below = names, nested
        if isinstance(node, COMPREHENSIONS):
            local = {name for loop in node.generators for name in _stored(loop.target)}
            here, below = _without(names, local), _without(nested, local)
        elif isinstance(node, FUNCTIONS) and field == "body":
            here = below = _without(nested, _bound(node))
        elif isinstance(node, ast.ClassDef) and field == "body":
            here = _without(nested, _bound(node))
        for child in value if isinstance(value, list) else [value]:
            if field in ("annotation", "returns") and isinstance(child, ast.Constant):
                text = WORD.sub(lambda word: names.get(word[0], word[0]), repr(child.value))
                yield child.lineno, child.col_offset, child.end_col_offset or 0, text
            elif isinstance(child, ast.AST):
                yield from _edits(child, here, below, lines)


def _whole_statement(
    node: ast.Import | ast.ImportFrom | ast.Global, names: Mapping[str, str], lines: list[bytes]
) -> Iterator[Edit]:
    if isinstance(node, ast.Global):
        text = "global " + ", ".join(names.get(name, name) for name in node.names)
    elif re.match(r"from (cython\.cimports\.|__future__)", text := ast.unparse(node)):
        text = "pass"
    else:
        aliases = [_alias(alias, names) for alias in node.names]
        text = text[: text.index("import ")] + "import " + ", ".join(aliases)
    yield node.lineno, node.col_offset, len(lines[node.lineno - 1]), text
    for line in range(node.lineno, node.end_lineno or 0):
        yield line + 1, 0, len(lines[line]), ""


def _alias(alias: ast.alias, names: Mapping[str, str]) -> str:
    bound = alias.asname or alias.name
    return f"{alias.name} as {names[bound]}" if bound in names else ast.unparse(alias)


def _without(names: Mapping[str, str], hidden: set[str]) -> dict[str, str]:
    return {old: new for old, new in names.items() if old not in hidden}


def _bound(scope: ast.AST) -> set[str]:
    """The names that a module, a class or a function binds for itself."""
    names, not_local = set(), set()
    if isinstance(scope, FUNCTIONS):
        names |= {node.arg for node in ast.walk(scope.args) if isinstance(node, ast.arg)}
    for node in statements(scope):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Import | ast.ImportFrom) and not in_code(node):
            names |= {alias.asname or alias.name for alias in node.names}
        elif isinstance(node, ast.Global):
            not_local |= set(node.names)
        elif isinstance(node, ast.ExceptHandler) and not isinstance(scope, ast.Module):
            names.add(node.name or "")
        else:
            names |= set(_stored(node))
    return names - not_local


def _stored(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        yield node.id
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.stmt | ast.comprehension):
            yield from _stored(child)


def _declared(declarations: str) -> set[str]:
    """The names that a .pxd file declares, but for those of C headers."""
    names = set()
    for block in BLOCK.findall(COMMENT.sub("", declarations)):
        head = re.sub(r"\[.*?\]", " ", block.split("\n")[0])
        if not re.match(r"(cdef|cpdef|ctypedef) (?!extern)", head):
            continue
        if re.match(r"\w+ enum\b", head):
            names |= _members(block)
        # A pointer to a function; a function or a class; a list of variables or any other type.
        for form in (r"^[^(]*\(\*(\w+)\)", r"^.*?(\w+)\(", r"(\w+)\s*(?:[,:]|$)"):
            if found := re.findall(form, head):
                names |= set(found)
                break
    return names - {"enum"}


def _members(enum: str) -> set[str]:
    return set(re.findall(r"(?:^|,) *([A-Za-z_]\w*)", enum.split(":", 1)[1], re.MULTILINE))
