"""The reason that is given with an approval."""

from indexsmith.core.errors import IndexsmithError


def checked_reason(reason: str) -> str:
    """Return an approval's reason as it goes on record. Refuse one that is blank, or is not valid text."""
    try:
        # Under an ASCII locale, Python hands over even valid UTF-8 as escaped bytes.
        text = reason.encode(errors="surrogateescape").decode().strip()
    except UnicodeError:
        raise IndexsmithError(
            f"the approval's reason, {reason!a}, is not valid UTF-8. Nothing was changed. Set the terminal or the "
            "script to UTF-8, or write the reason in plain ASCII"
        ) from None
    if not text:
        raise IndexsmithError("an approval needs a reason. Nothing was changed; give a reason, which goes on record")
    return text
