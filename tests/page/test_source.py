"""Rules about the page's source."""

import ast
import json
import re
from html.parser import HTMLParser

from helpers import ROOT
from sitebuild.markup import assembled

JAPANESE = json.loads((ROOT / "static/ja.json").read_text(encoding="utf-8"))
# Names and notations that are the same in both languages.
UNIVERSAL = re.compile(
    r"(sokuchi|Excel|GeoJSON|Bessel|ddmmss\.ssss|Shift_JIS|D \(ppm\)"
    r"|.*\.par\b.*|.*JavaScript.*|.*[ぁ-ん].*)"
)


class Texts(HTMLParser):
    def __init__(self):
        super().__init__()
        self.found, self._is_name = [], False

    def handle_starttag(self, tag, attributes):
        self._is_name = "data-name" in dict(attributes)
        self.found += [value for name, value in attributes if name in ("placeholder", "aria-label", "title")]

    def handle_data(self, data):
        # A format's title needs no translation, but may have one.
        if self.lasttag not in ("script", "py-config") and (not self._is_name or data in JAPANESE):
            self.found.append(" ".join(data.split()))


def page_texts():
    """Return every text of the markup, and every string in the page's Python that reads like a label."""
    markup = Texts()
    markup.feed(assembled(ROOT))
    for path in sorted((ROOT / "py/page").glob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        inert = {id(node.value) for node in ast.walk(tree) if isinstance(node, ast.Expr)}  # docstrings
        notes = [getattr(node, name, None) for node in ast.walk(tree) for name in ("annotation", "returns")]
        inert |= set(map(id, notes))
        strings = [
            node for node in ast.walk(tree) if isinstance(node, ast.Constant) and id(node) not in inert
        ]
        sentence = re.compile(r"[A-Z][a-z ].*|JGD.* → .*|\(\w+\)|\{\} \w+.*")
        markup.found += [
            node.value for node in strings if type(node.value) is str and sentence.fullmatch(node.value)
        ]
    return dict.fromkeys(markup.found)


def needs_translating(text):
    return (re.search("[a-z]{2}", text) and not UNIVERSAL.fullmatch(text)) or text == "日本語"


def test_every_text_is_translated_and_no_translation_is_dead():
    texts = page_texts()
    assert [text for text in texts if needs_translating(text) and text not in JAPANESE] == []
    assert [text for text in JAPANESE if text not in texts] == []
    assert [text for text, japanese in JAPANESE.items() if text.count("{}") != japanese.count("{}")] == []


def test_nothing_is_put_into_the_page_as_markup():
    for path in [*(ROOT / "py/page").glob("*.py"), *(ROOT / "static/js").iterdir()]:
        assert not re.search("innerHTML|outerHTML|insertAdjacentHTML", path.read_text(encoding="utf-8")), path
