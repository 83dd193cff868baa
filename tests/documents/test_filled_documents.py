import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from fst_smt.documents import Filling, Message, NearMatch, open_document
from fst_smt.documents.filling import DocumentTranslator
from fst_smt.errors import Error
from fst_smt.formats.corpora import read_pairs

MARK = "# Machine translation by fstsmt.\n"
HEADER = r"""msgid ""
msgstr ""
"Content-Type: text/plain; charset=%s\n"
"Plural-Forms: nplurals=3; plural=n%%10==1 ? 0 : n%%10==2 ? 1 : 2;\n"

"""
DONE = '#: a.py:1\nmsgid   "done"\nmsgstr ""\n"fer"\n"tig"\n\n#~ msgid "old"\n#~ msgstr ""\n\n'
STATE = 'state="needs-review-translation" state-qualifier="mt-suggestion"'


def fill(path, translate=lambda line: f"ü {line}"):
    return outcome(path, translate).data


def outcome(path, translate):
    document = open_document(path)
    texts = (m.with_lines({line: translate(line) for line in m.lines}) for m in document.messages)
    empty = (message.state == "empty" for message in document.messages)
    return document.filled([Filling(t) if e else None for t, e in zip(texts, empty, strict=True)])


def lacking(path):
    messages = open_document(path).messages
    return [line for message in messages if message.state == "empty" for line in message.lines]


def xliff(units):
    return f"<xliff version='1.2'><!-- ä --><file><body>\n{units}\n</body></file></xliff>"


def test_plain_text_is_no_document(tmp_path):
    assert open_document(tmp_path / "text.de") is None


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["UTF-8", "ISO-8859-1", "UTF-16"])
def test_a_catalogue_changes_only_where_it_must(save, end, encoding):
    def catalogue(entries):
        return (HEADER % encoding + DONE + entries).replace("\n", end).encode(encoding)

    before = (
        '# note\n#: b.py:2\n#, c-format\nmsgid " a\\n\\nb %s\\n"\nmsgstr ""\n\nmsgid "c"\nmsgstr ""'
    )
    after = (
        f'# note\n{MARK}#: b.py:2\n#, fuzzy, c-format\nmsgid " a\\n\\nb %s\\n"\n'
        'msgstr ""\n" ü a\\n"\n"\\n"\n"ü b %s\\n"\n\n'
        f'{MARK}#, fuzzy\nmsgid "c"\nmsgstr "ü c"'
    )
    path = save("a.po", catalogue(before))
    assert lacking(path) == ["a", "b %s", "c"]
    assert fill(path) == catalogue(after)


def test_every_plural_form_is_filled_and_none_replaced(save):
    entry = 'msgid "file"\nmsgid_plural "files"\nmsgstr[0] ""\nmsgstr[1] "kept"\n'
    filled = fill(save("a.po", HEADER % "UTF-8" + entry)).decode()
    assert filled.endswith('msgstr[0] "ü file"\nmsgstr[1] "kept"\nmsgstr[2] "ü files"\n')


@pytest.mark.parametrize("charset", ["CHARSET", "KOI8-R"])
def test_a_charset_that_cannot_hold_the_translation_becomes_utf8(save, charset):
    filled = fill(save("a.pot", HEADER % charset + 'msgid "a"\nmsgstr ""\n')).decode()
    assert filled.startswith(HEADER % "UTF-8")
    assert filled.endswith('"ü a"\n')


@pytest.mark.parametrize("translation", ["", "no placeholder", "%s %s", "%s 100%"])
def test_an_unusable_translation_leaves_the_entry_alone(save, translation):
    path = save("a.po", '#, c-format\nmsgid "a %s"\nmsgstr ""\n')
    data, refused = outcome(path, lambda line: translation)
    assert data == path.read_bytes()
    assert ("placeholders" if translation else "empty") in refused[0]


@pytest.mark.skipif(not shutil.which("msgfmt"), reason="msgfmt, of GNU gettext, is not installed")
def test_msgfmt_accepts_translations_that_reorder_placeholders(save, tmp_path):
    entries = r"""#, c-format
msgid "\n%s has \"%d\" \\ 100%%\n"
msgstr ""

#, python-format
msgid "one file"
msgid_plural "%(count)d files"
msgstr[0] ""

#, python-brace-format
msgid "{0} of {name}"
msgstr ""
"""
    path = save("a.po", HEADER % "UTF-8" + entries)
    filled = save("filled.po", fill(path, lambda line: " ".join(line.split()[::-1])))
    command = ["msgfmt", "--check-format", "--use-fuzzy", "-o", tmp_path / "a.mo", filled]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""
    assert lacking(filled) == []
    assert r"100%% \\ \"%2$d\" has %1$s" in filled.read_text()


def test_an_empty_document_is_refused(save):
    with pytest.raises(Error, match="is empty"):
        open_document(save("a.po", ""))


def test_the_number_of_translations_must_match(save):
    with pytest.raises(Error, match="1 messages, but 0"):
        open_document(save("a.po", 'msgid "a"\nmsgstr ""\n')).filled([])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (
            "\n  <source> a &amp;\nb</source><note/>",
            f"\n  <source> a &amp;\nb</source>\n  <target {STATE}> ü a &amp;\nü b</target><note/>",
        ),
        (
            "<source>a</source><target xml:lang='de' state = 'new' />",
            f"<source>a</source><target xml:lang='de' {STATE}>ü a</target>",
        ),
        (
            '<source>a</source><target state="new">a</target>',
            f"<source>a</source><target {STATE}>ü a</target>",
        ),
        (
            '<source>a</source><seg-source><mrk mtype="seg">a</mrk></seg-source>',
            '<source>a</source><seg-source><mrk mtype="seg">a</mrk></seg-source>'
            f'<target {STATE}><mrk mtype="seg">ü a</mrk></target>',
        ),
    ],
)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_xliff_1_changes_only_where_it_must(save, before, after, encoding, end):
    def document(unit):
        kept = (
            '<group translate="no"><trans-unit><source>x</source></trans-unit></group>'
            "<trans-unit><source>y</source><target><![CDATA[z]]></target></trans-unit>"
        )
        return xliff(f"{kept}<trans-unit>{unit}</trans-unit>").replace("\n", end).encode(encoding)

    assert fill(save("a.xlf", document(before))) == document(after)


def test_xliff_2_with_a_prefix_and_a_narrow_encoding(save):
    text = (
        '<?xml version="1.0" encoding="US-ASCII"?><x:xliff xmlns:x="urn:x" trgLang="de"><x:unit>'
        "<x:segment%s><x:source>a</x:source>%s</x:segment></x:unit></x:xliff>"
    )
    state = ' state="translated" subState="fstsmt:mt-suggestion"'
    filled = fill(save("a.xlf", text % ("", "")))
    assert filled.decode() == text % (state, "<x:target>&#252; a</x:target>")


INLINE = '<g id="a>b">one <x id="2"/></g> <bpt id="3">&lt;b></bpt>two<ept id="3">&lt;/b></ept>'


def test_inline_elements_go_out_as_tags_and_come_back(save):
    document = open_document(
        save("a.xlf", xliff(f"<trans-unit><source>{INLINE}</source></trans-unit>"))
    )
    assert document.messages[0].lines == ["<g1>one <x2/></g1> <g3>two</g3>"]
    assert (
        '<bpt id="3">&lt;b></bpt>zwei<ept id="3">&lt;/b></ept> &lt; '
        '<g id="a>b"><x id="2"/>eins</g></target>'
    ) in document.filled([Filling("<g3>zwei</g3> < <g1><x2/>eins</g1>")]).data.decode()


@pytest.mark.parametrize(
    ("translation", "mended"),
    [
        ("a", "<g1>a<x2/></g1><g3></g3>"),
        ("<x9/>a\1", "<g1>a<x2/></g1><g3></g3>"),
        ("<g3>a</g3> </g1>b<g1> <x2/>c", "<g3>a</g3> <g1>b</g1> <x2/>c"),
        ("<x2/>a<g1>b<g3>c</g1>d</g3>", "<x2/>a<g1>b<g3>c</g3>d</g1>"),
        ("a<g3>b</g3>c<g1>d</g1>", "a<g3>b</g3>c<g1>d</g1><x2/>"),
        ("a<x2/>b<x2/><g1>c</g1><g3>d", "a<x2/>b<g1>c</g1>d<g3></g3>"),
    ],
)
def test_only_the_tags_that_a_translation_spoils_are_moved(save, caplog, translation, mended):
    path = save("a.xlf", xliff(f"<trans-unit><source>{INLINE}</source></trans-unit>"))
    data = open_document(path).filled([Filling(translation, confirmed=True)]).data
    (message,) = open_document(save("b.xlf", data)).messages
    assert (message.translation, message.state) == (mended, "draft")
    assert "inline tags" in caplog.text


def test_tags_around_a_line_break_and_text_that_resembles_a_tag(save):
    content = '&lt;x1/&gt; <g id="1">a\nb</g>'
    path = save("a.xlf", xliff(f"<trans-unit><source>{content}</source></trans-unit>"))
    assert lacking(path) == ["<x1/> <x2/>a", "b<x3/>"]
    assert f"{content}</target>" in fill(path, str).decode()


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.po", 'msgid "a"\nmsgstr ""\n'),
        ("a.xlf", xliff("<trans-unit><source>a</source></trans-unit>")),
        ("b.xlf", "<xliff><unit><segment><source>a</source></segment></unit></xliff>"),
    ],
)
def test_machine_output_is_neither_filled_again_nor_trained_on(save, name, text):
    filled = save(name, fill(save(name, text)))
    assert lacking(filled) == []
    with pytest.raises(Error, match="no translated pairs"):
        read_pairs([filled])


def test_a_catalogue_lists_each_form_with_its_context_and_state(save):
    entries = (
        '#. a verb\n#: a.py:3\n#, fuzzy, python-format\nmsgctxt "menu"\nmsgid "Open\\nit"\n'
        'msgstr "Auf"\n\nmsgid "cat"\nmsgid_plural "cats"\nmsgstr[0] "Katze"\nmsgstr[1] ""\n'
    )
    assert open_document(save("a.po", entries)).messages == [
        Message("Open\nit", 5, "menu", "", ("a verb", "a.py:3"), False, "Auf", "draft"),
        Message("cat", 8, "[0]", "one", (), True, "Katze", "done", None, "cats", True),
        Message("cats", 8, "[1]", "other", (), True, general="cats"),
    ]


def test_plural_forms_are_taken_together_or_not_at_all(save):
    path = save("a.po", 'msgid "cat"\nmsgid_plural "cats"\nmsgstr[0] ""\nmsgstr[1] ""\n')
    refused = {0: "another plural form has no translation"}
    assert open_document(path).filled([Filling("Katze"), None]) == (path.read_bytes(), refused)


NOTED = Filling("neu", confidence=0.834, match=NearMatch('an "old" <one>', "alt", 87.9))


def test_a_catalogue_carries_confidence_and_match_until_they_are_replaced(save):
    entry = '#: a.c:1\nmsgid "new\\n"\nmsgstr "%s"\n'
    data = open_document(save("a.po", entry % "x\\n")).filled([NOTED]).data
    assert data.decode().startswith(
        f'{MARK}# fstsmt: confidence 0.83\n# fstsmt: 87% match "an \\"old\\" <one>" = "alt"\n'
        '# Replaced msgstr "x\\n"\n#: a.c'
    )
    assert open_document(save("b.po", data)).messages[0].confidence == 0.83
    again = open_document(save("b.po", data)).filled([Filling("gut", confirmed=True)])
    assert again.data.decode() == entry % "gut\\n"


@pytest.mark.parametrize(
    ("unit", "path", "scores"),
    [
        (
            "<trans-unit><source>new</source><note>n</note></trans-unit>",
            ".//alt-trans",
            [{"match-quality": "83%"}, {"match-quality": "87%"}],
        ),
        (
            "<unit><segment><source>new</source></segment></unit>",
            ".//{urn:oasis:names:tc:xliff:matches:2.0}match",
            [{"ref": "#s1", "matchQuality": "83"}, {"type": "tm", "similarity": "87"}],
        ),
    ],
)
def test_xliff_carries_confidence_and_match_until_they_are_replaced(save, unit, path, scores):
    data = xliff(unit)
    for _ in range(2):
        data = open_document(save("a.xlf", data)).filled([NOTED]).data
        assert open_document(save("a.xlf", data)).messages[0].confidence == 0.83
        found = ElementTree.fromstring(data).findall(path)
        assert all(s.items() <= e.attrib.items() for s, e in zip(scores, found, strict=True))
        assert [side.text for side in found[1]] == ['an "old" <one>', "alt"]
    data = open_document(save("a.xlf", data)).filled([Filling("gut", confirmed=True)]).data
    assert b"match" not in data
    assert read_pairs([save("a.xlf", data)]) == (["new"], ["gut"])


def test_a_present_translation_has_the_tags_of_its_source(save):
    source, target = '<g id="1">a</g> <x id="2"/>', '<x id="2"/> <g id="1">b</g>'
    unit = (
        f'<trans-unit resname="k"><source>{source}</source><target>{target}</target></trans-unit>'
    )
    assert open_document(save("a.xlf", xliff(unit))).messages == [
        Message("<g1>a</g1> <x2/>", 2, "k", translation="<x2/> <g1>b</g1>", state="done")
    ]


@pytest.mark.parametrize("second", ['<mrk mtype="seg" mid="b"/>', ""])
def test_the_rest_of_a_half_done_unit_is_filled(save, second):
    marks = '<mrk mtype="seg" mid="a">%s</mrk> <mrk mtype="seg" mid="b">%s</mrk>'
    unit = (
        f"<trans-unit><source>A. B.</source><seg-source>{marks % ('A.', 'B.')}</seg-source>"
        f'<target><mrk mtype="seg" mid="a">Eins.</mrk> {second}</target></trans-unit>'
    )
    assert f"{marks % ('Eins.', 'ü B.')}</target>" in fill(save("a.xlf", xliff(unit))).decode()


@pytest.mark.parametrize(
    "unit",
    [
        "<trans-unit><source>new</source></trans-unit>",
        "<unit><segment><source>new</source></segment></unit>",
    ],
)
def test_an_xliff_draft_is_drafted_anew_unless_a_person_has_changed_it(save, unit):
    data = open_document(save("a.xlf", xliff(unit))).filled([NOTED._replace(text="roh")]).data
    assert len(DocumentTranslator(open_document(save("a.xlf", data))).jobs) == 1
    before, _, after = data.rpartition(b"roh") if b"<segment" in data else data.partition(b"roh")
    edited = open_document(save("a.xlf", before + b"fein" + after))
    assert edited.messages[0].translation == "fein" and not DocumentTranslator(edited).jobs
