"""Link the public names that a page mentions to their entries in the API reference."""

import posixpath
import re

import fahs_nb

API_PAGE = "guide/api.ipynb"
PUBLIC = set(dir(fahs_nb))
# What must be left alone comes first: fenced code, headings and existing links. Then a code span.
SPAN = re.compile(
    r"^(`{3,}).*?^\1|^#+ [^\n]*|\[[^\]\n]*\]\([^)\n]*\)|`(?P<code>[^`\n]+)`", re.MULTILINE | re.DOTALL
)


def anchor(name: str) -> str:
    """The id of a name's entry. Ids ignore case, and `posterior` and `Posterior` are both public."""
    return ("api-class-" if name[0].isupper() else "api-") + name.lower().replace("_", "-")


def link_names(markdown: str, page: str) -> str:
    """Link `fn.name` and `fn.name(...)`, and a bare name that cannot be an ordinary word or a variable."""
    target = posixpath.relpath(API_PAGE, posixpath.dirname(page) or ".")

    def link(span: re.Match[str]) -> str:
        call = re.fullmatch(r"(fn\.)?(\w+)(\(.*\))?", span["code"] or "")
        if not call or call[2] not in PUBLIC or not (call[1] or "_" in call[2] or call[2][0].isupper()):
            return span[0]
        return f"[{span[0]}]({target}#{anchor(call[2])})"

    return SPAN.sub(link, markdown)
