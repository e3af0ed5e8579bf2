"""Seeded damage to text files. Set FUZZ_ROUNDS to search for longer than the tests do."""

import os
import re
from contextlib import suppress

ROUNDS = int(os.environ.get("FUZZ_ROUNDS", "1"))

PIECES = [*'\n\n,,;\t|""\'[](){}=.#-+/ 07ex\\\0²٣β“\ufeff\xa0', "", "", "", "\r", "1e999", "NA", "#N/A", "Total", ",,"]


def mangled(text, rng):
    """The text with one stretch replaced, or one line lost or doubled; and the numbers that this touched."""
    start = rng.integers(len(text))
    if rng.random() < 0.15:
        start = text.rfind("\n", 0, start) + 1
        end = text.index("\n", start)
        changed = text[:start] + text[start : end + 1] * int(rng.choice([0, 2])) + text[end + 1 :]
    else:
        end = start + rng.choice([0, 0, 1, 1, 2, 4])
        changed = text[:start] + PIECES[rng.integers(len(PIECES))] + text[end:]
    touched = []
    for cell in re.finditer(r"[^;\s]+" if ";" in text else r"[^,\s]+", text):
        if cell.start() <= end and start <= cell.end():
            with suppress(ValueError):
                touched.append(float(cell[0].replace(",", ".")))
    return changed, touched
