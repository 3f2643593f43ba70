"""Markdown tables, printed a row at a time so that a long run shows its progress."""


class Table:
    def __init__(self, title: str, *columns: str) -> None:
        print(f"\n## {title}\n")
        self.add(*columns)
        self.add(*["---"] * len(columns))

    def add(self, *cells: object) -> None:
        print("|", " | ".join(map(_text, cells)), "|", flush=True)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell).replace("|", r"\|")
