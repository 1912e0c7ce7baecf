"""Users' text, made safe to show in a terminal or on a page."""

import unicodedata


def plain(text: str) -> str:
    """The text with its control characters spelled out, so that a name cannot steer a terminal or reverse a line."""
    return "".join(
        ascii(char)[1:-1] if char != "\n" and unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )
