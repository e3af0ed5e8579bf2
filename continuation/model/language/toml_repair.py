"""TOML as people type it, made valid where the meaning is plain. Lines keep their numbers."""

import re

# Texts and comments are matched first, so that they are left alone.
_TEXT = r"""(?s:"{3}.*?"{3}|'{3}.*?'{3})|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#.*"""
_CURLY = re.compile(_TEXT + r'|[“”„](?P<inner>[^“”"\n]{0,2000}+)[“”]|[‘’](?P<single>[^‘’"\n]{0,2000}+)’')
_KEY = re.compile(
    _TEXT + r"|(?P<lead>^[ \t]*+)(?P<key>[\w>→⟶−–-][\w \t\[\],+>→⟶−–-]{0,200}?)(?=[ \t]*=)"
    r"|(?P<inner_lead>[{,][ \t]*+)(?P<inner_key>\w++(?:\[[\w, ]*+\])?)(?=[ \t]*=)",
    re.MULTILINE,
)
# A number that is alone after its key, or one inside a list or a table.
_VALUE = re.compile(
    _TEXT + r"|(?P<lead>=[ \t]*+)(?P<alone>[-+−–]?[\d.][-+−–\d.,eE/*×·^() \t]*+)(?=#|$)"
    r"|(?P<inner_lead>[=\[,]\s{0,200}+)(?P<inner>[-+−–]?[\d.][-+−–\d.eE/*×·^ ]*+)(?=[,\]}\n])",
    re.MULTILINE,
)


def repaired(text: str) -> str:
    return _VALUE.sub(_quote_value, _KEY.sub(_quote_key, _CURLY.sub(_straighten_quotes, text)))


def _straighten_quotes(found: re.Match[str]) -> str:
    """TOML does not know a word processor's curly quotes."""
    inner = found["single"] if found["inner"] is None else found["inner"]
    return found[0] if inner is None else f'"{inner}"'


def _quote_value(found: re.Match[str]) -> str:
    """TOML wants quotes round 1/70, .5, 0,5 and a typeset minus sign too."""
    value = (found["alone"] or found["inner"] or "").strip()
    if not value or value.endswith(",") or re.fullmatch(r"[-+]?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?", value):
        return found[0]
    return f'{found["lead"] or found["inner_lead"]}"{value}"'


def _quote_key(found: re.Match[str]) -> str:
    """TOML wants quotes round β, beta[age] and S -> I. People leave them out, and the meaning is plain."""
    key = found["key"] or found["inner_key"]
    if not key or re.fullmatch(r"[A-Za-z0-9_-]+", key):
        return found[0]
    return f'{found["lead"] or found["inner_lead"] or ""}"{key}"'
