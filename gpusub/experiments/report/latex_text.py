"""Any text as LaTeX that every engine builds."""

from __future__ import annotations

import re
import unicodedata

from gpusub.experiments.report.notation import SUPERSCRIPTS

UNICODE_MACRO = r"\unicodetext"
_SPECIAL = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end, these two would be read as its arguments
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
}
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon "
    "varphi chi psi omega"
).split()
_GREEK_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma T Upsilon Phi X Psi Omega".split()
_SIGNS = {"×": "times", "±": "pm", "≤": "leq", "≥": "geq", "µ": "mu", "·": "cdot", "√": "surd", "→": "rightarrow"}
_SIGNS |= {"≈": "approx"}
_IN_MATHS = _SIGNS | dict(
    zip("αβγδεζηθικλμνξοπρςστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _GREEK + _GREEK_CAPITALS, strict=True)
)
_KNOWN = (
    {char: rf"$\{name}$" if len(name) > 1 else name for char, name in _IN_MATHS.items()}
    | {char: rf"\{name}{{}}" for char, name in zip("ßøØæÆœŒłŁı", "ss o O ae AE oe OE l L i".split(), strict=True)}
    | {char: f"$^{{{digit}}}$" for char, digit in zip(SUPERSCRIPTS, "0123456789-", strict=True)}
    | {"–": "--", "—": "---", "−": "$-$", "‘": "`", "’": "'", "“": "``", "”": "''"}
)
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_GREEK_ACCENTS = {"\u0301": "acute", "\u0308": "ddot"}


def _for_every_engine(char: str) -> str | None:
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if marks and set(marks) <= _GREEK_ACCENTS.keys() and (name := _IN_MATHS.get(letter)):
        inner = rf"\{name}" if len(name) > 1 else name
        return "$" + "".join(rf"\{_GREEK_ACCENTS[mark]}{{" for mark in marks[::-1]) + inner + "}" * len(marks) + "$"
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return _KNOWN.get(char)


def _beyond_ascii(word: str) -> str:
    known = [_for_every_engine(char) for char in word]
    stand_in = "".join(own or f"(U+{ord(char):04X})" for char, own in zip(word, known, strict=True))
    return stand_in if all(known) else f"{UNICODE_MACRO}{{{word}}}{{{stand_in}}}"


def latex_text(text: str) -> str:
    """Greek becomes mathematics. Letters that pdfLaTeX lacks stay as they are, with code points to stand in."""
    text = unicodedata.normalize("NFC", " ".join(text.split()))
    text = "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
    text = re.sub(r"-(?=-)", "-{}", text.translate(str.maketrans(_SPECIAL)))  # or two hyphens would make a dash
    text = re.sub(r"[^\x00-\x7f]+", lambda word: _beyond_ascii(word[0]), text)
    return text.replace("}$$^{", "")  # raised digits make one exponent
