"""Keeping users' text as text. rich lets escape codes through, and pandas writes formulas."""

import unicodedata


def printable(text: str) -> str:
    """The text with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs") else char
        for char in text
    )


def spreadsheet_text(text: str) -> str:
    """The text behind an apostrophe, if a spreadsheet would otherwise run it as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if risky else text
