"""Numbers and lists of names, formatted for messages."""

from collections.abc import Iterable


def format_number(amount: float) -> str:
    """Seven significant digits, which is within the tolerance of any limit, and no exponent."""
    return f"{float(f'{amount:.7g}'):.9f}".rstrip("0").rstrip(".")


def format_list(names: Iterable[str], most: int = 6, joint: str = "and") -> str:
    """'a, b and c', cut short when there are many."""
    shown = list(names)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    return f" {joint} ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
