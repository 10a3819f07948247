"""Make any text safe in CSV, Markdown and LaTeX. HTML is escaped by MarkupSafe."""

import re

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]|~$#]")
_MARKDOWN_ENTITIES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")

_LATEX_MATH = {
    "α": r"\alpha", "β": r"\beta", "γ": r"\gamma", "δ": r"\delta", "ε": r"\varepsilon", "ζ": r"\zeta",
    "η": r"\eta", "θ": r"\theta", "κ": r"\kappa", "λ": r"\lambda", "μ": r"\mu", "µ": r"\mu", "ν": r"\nu",
    "ξ": r"\xi", "π": r"\pi", "ρ": r"\rho", "σ": r"\sigma", "τ": r"\tau", "φ": r"\phi", "χ": r"\chi",
    "ψ": r"\psi", "ω": r"\omega", "Δ": r"\Delta", "Σ": r"\Sigma", "Ω": r"\Omega",
    "±": r"\pm", "×": r"\times", "·": r"\cdot", "−": "-", "→": r"\to", "≤": r"\le", "≥": r"\ge",
    "≈": r"\approx", "∞": r"\infty", "√": r"\surd", "<": "<", ">": ">", "|": "|",
    "²": "^2", "³": "^3", "₀": "_0", "₁": "_1", "₂": "_2", "₃": "_3", "₄": "_4",
}  # fmt: skip
_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: rf"\ensuremath{{{command}}}" for character, command in _LATEX_MATH.items()}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    # A row that starts with one of these would be read as an argument of the `\\` before it.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
    | {"–": "--", "—": "---", "\u00a0": "~", "\u202f": r"\,"}
)


def one_line(text: str) -> str:
    """Line breaks, control characters and overrides of the writing direction become spaces."""
    return _CONTROL.sub(" ", text)


def for_csv(text: str) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    text = one_line(text)
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return "'" + text if is_formula else text


def for_markdown(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", one_line(text)).translate(_MARKDOWN_ENTITIES)


def for_latex(text: str) -> str:
    return one_line(text).translate(_LATEX)
