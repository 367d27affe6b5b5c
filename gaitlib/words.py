"""Numbers in sentences."""

__all__ = ["counted"]


def counted(number: int, noun: str) -> str:
    """A number with its noun: "1 stride", "2,400 strides"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
