"""A translated document still works. In these synthetic files, "translating" is upper-casing."""

import re

import pytest

from fst_smt.documents import Filling, open_document
from fst_smt.documents.base import TAG
from fst_smt.documents.filling import DocumentTranslator
from fst_smt.errors import Error
from fst_smt.formats.folders import files_in
from fst_smt.text.raw.frames import frames_and_chunks


def shout(text):
    return "".join(part if TAG.fullmatch(part) else part.upper() for part in TAG.split(text))


@pytest.fixture
def through(save):
    """Returns a file's sources, and the file with their translations."""

    def run(name, text, translate=shout, language=None):
        document = open_document(save(name, text))
        if language:
            document.name_target(language)
        sources = [message.source for message in document.messages]
        data, refused = document.filled([Filling(translate(source)) for source in sources])
        assert not refused
        return sources, data.decode()

    return run


@pytest.mark.parametrize(
    ("before", "source", "translation", "after"),
    [
        ("<b><u>S</u></b>ave it", "Save it", "Ça va", "<b><u>Ç</u></b>a va"),
        ("E<u>x</u>it now", "Exit now", "Fixer là", "Fi<u>x</u>er là"),
        ("A key<wbr>board", "A keyboard", "Un bon clavier", "Un bon <wbr>clavier"),
        ("A key<wbr>board", "A keyboard", "Un keyboard", "Un key<wbr>board"),
        ("Two <a>link</a>s", "Two <g1>links</g1>", "<g1>Liens</g1>", "<a>Liens</a>"),
        ("un<i>done and</i> so", "<g1>undone and</g1> so", "<g1>a</g1> b", "<i>a</i> b"),
        ("<u>G</u>o", "Go", "%s 1", "%s 1<u></u>"),
        ("<img><u>G</u>o on", "Go on", "Va", "<img><u>V</u>a"),
        *[
            (apart, source, source, apart)
            for apart, source in [
                ("a note<sup>b</sup>", "a note<g1>b</g1>"),
                ("left<img>right", "left<x1/>right"),
                ("<a>Home</a>About", "<g1>Home</g1>About"),
                ("<a>yes</a><a>no</a>", "<g1>yes</g1><g2>no</g2>"),
                ("打<b>开</b>文件", "打<g1>开</g1>文件"),
            ]
        ],
    ],
)
def test_a_tag_inside_a_word_does_not_split_it(through, before, source, translation, after):
    assert through("a.html", before, lambda _: translation) == ([source], after)


def test_a_word_is_whole_in_markdown_and_android_too(through):
    assert through("a.md", "**S**ave it", lambda _: "Garde ça") == (["Save it"], "**G**arde ça")
    form = '<resources><string name="a">%s</string></resources>'
    assert through("a.xml", form % "<u>s</u>ave") == (["save"], form % "<u>S</u>AVE")


def test_a_form_sends_the_same_values_and_icons_keep_their_names(through):
    page = '<option> a "b"\n&amp; c<option value=x>d<option>1</select><p><mat-icon>home</mat-icon>'
    page += '<span class="x material-symbols-outlined">mail</span><i class=icon>Go home</i>'
    assert through("a.html", "<i class=icon>mail</i> Send it")[0] == ["Send it"]
    assert through("a.html", page)[1] == (
        page.replace('> a "b"\n&amp; c', ' value="a &quot;b&quot; &amp; c"> A "B" &amp; C')
        .replace(">d<", ">D<")
        .replace("Go home", "GO HOME")
    )


@pytest.mark.parametrize(
    ("name", "language", "before", "after"),
    [
        (
            "a.html",
            "pt_BR",
            "<html lang=en xml:lang='en'><p lang=en-GB>a <q lang=la>b</q>",
            "<html lang=pt-BR xml:lang='pt-BR'><p lang=pt-BR>A <q lang=la>b</q>",
        ),
        ("a.html", "ar", '<html lang="en">a', '<html lang="ar" dir="rtl">A'),
        ("a.html", "sr@latin", "<html dir=rtl lang=he>a", "<html dir=ltr lang=sr-Latn>A"),
        ("a.html", "cy", '<html lang="{{ l }}">a', '<html lang="{{ l }}">A'),
        ("a.arb", "pt-br", '{"@@locale": "en", "k": "a"}', '{"@@locale": "pt_BR", "k": "A"}'),
        ("a.xml", "cy", '<resources tools:locale="en"/>', '<resources tools:locale="cy"/>'),
    ],
)
def test_a_file_names_its_target(through, name, language, before, after):
    assert through(name, before, language=language)[1] == after


def test_a_language_that_cannot_be_named_draws_a_warning(save, caplog):
    DocumentTranslator(open_document(save("a.html", "\n<html lang=en>a")))
    assert "a.html:2 still names the source's language" in caplog.text


@pytest.mark.parametrize(
    "kept",
    [
        "$$\nsum = a\n\n- b\n$$ (one)",
        "\\[\nsum = a * b * c\n\\]",
        "\\begin{align}\nsum &= a\n\n\\end{align}",
        "{% highlight c %}\nreturn it\n\nend it\n{% endhighlight %}",
        "{{< code-toggle a >}}\nreturn it\n{{< /code-toggle >}}",
        "{% any %}\nit = f(a)\nit.go()\n{% endany %}",
        "{{< figure\n  title='a b' >}}",
    ],
)
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_formulas_and_template_blocks_stay(through, kept, end):
    form = "%s\n\n{% note %}\n%s\n{% endnote %}\n\n```\n$$\n```\n\n%s\n\n".replace("% ", "%% ")
    form = form.replace("%}", "%%}")
    before, after = (form % (text, text, text) + kept + f"\n\n{text}" for text in ("so", "SO"))
    assert through("a.md", before.replace("\n", end))[1] == after.replace("\n", end)


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("so $a_b * c \\le d_e *$ so", "SO $a_b * c \\le d_e *$ SO"),
        ("so \\(a^b\\) or \\(not so\\)", "SO \\(a^b\\) OR \\(NOT SO\\)"),
        ("$5 or $6, `$a` or `b$`", "$5 OR $6, `$a` OR `b$`"),
        ("so $$\na\n$$\nso\n\n$$\nb\n$$", "SO $$\na\n$$ SO\n\n$$\nb\n$$"),
        ("so\n$$\na\n$$\nso", "SO\n$$\na\n$$\nSO"),
        ("{{ a }} has [it]({{ b | c }}/d) {{ e }}", "{{ a }} HAS [IT]({{ b | c }}/d) {{ e }}"),
        ("[^a]: so\n\n    so\n\n        code", "[^a]: SO\n\n    SO\n\n        code"),
        ("!!! note\n\n    so\n\nso", "!!! note\n\n    SO\n\nSO"),
        ("> <p>so\n> so</p>\n\n- <div>so</div>", "> <p>SO SO</p>\n\n- <div>SO</div>"),
        ("\n---\n\n# a\nb: c\n---\nso", "\n---\n\n# a\nb: c\n---\nSO"),
        ('{\n "b": "c"\n}\n\nso', '{\n "b": "c"\n}\n\nSO'),
        ("---\n\nso so\n\n---\nso", "---\n\nSO SO\n\n---\nSO"),
    ],
)
def test_markdown_tells_prose_from_other_dialects(through, before, after):
    assert through("a.md", before)[1] == after


def test_a_template_in_html_keeps_its_code_and_its_branches(through):
    page = '---\na: b\n---\n<p title="{{ _("x") }} so">so {% if a<b %}so{% else %}so{% endif %}'
    page += "<p>so <?php echo $a->b ?> \\(a+b\\) so{# c #}{% comment %}<p>d{% endcomment %}"
    assert through("a.html", page)[1] == page.replace("so", "SO")
    page = "<p>Go {% if a %}left{% else %}right{% endif %} to {% url 'b' %} now"
    assert open_document_lines(through, page) == ["Go", "left", "right", "to <x4/> now"]


def open_document_lines(through, page):
    (source,), _ = through("b.html", page)
    return [line.strip() for line in source.split("\n") if TAG.sub("", line).strip()]


def test_links_to_headings_stay_alive(through):
    text = "# Top\n\n[a](#use--go) [b](#use-go)\n\n## Use & `go` ##\n\nUse\n---\n## Use\n## X {#y}"
    translated = through("a.md", text, lambda source: source.replace("Use", "Usage"))[1]
    assert translated.split("\n", 4)[4] == (
        '## Usage & `go`<a id="use--go"></a><a id="use-go"></a> ##\n\nUsage<a id="use"></a>\n---\n'
        '## Usage<a id="use-1"></a>\n## X {#y}'
    )
    assert through("a.md", "<h2>Go on</h2>")[1] == '<h2>GO ON<a id="go-on"></a></h2>'
    assert through("a.md", "# Top")[1] == "# TOP"
    assert through("a.md", "# Été\n[a](#%C3%A9t%C3%A9)")[1].startswith('# ÉTÉ<a id="été"></a>')


@pytest.mark.parametrize(
    ("before", "source", "translation", "after"),
    [
        ("Use ''{0}''", "Use '{0}'", "L'usage de '{0}'", "L''usage de ''{0}''"),
        ("Use '{'{0}'}'", "Use '{'{0}'}'", "L'usage '{'{0}'}'", "L''usage '{'{0}'}'"),
        ("Don''t", "Don't", "N'y va pas", "N''y va pas"),
        ("Say ''no''", "Say 'no'", "L'avis 'non'", "L''avis ''non''"),
        ("Don't {0}", "Don't {0}", "N'y {0}", "N'y {0}"),
    ],
)
def test_javas_quoting_survives(through, before, source, translation, after):
    assert through("a.properties", f"k={before}", lambda _: translation) == ([source], f"k={after}")


def test_the_syntax_of_a_choice_is_a_frame():
    parts = [*frames_and_chunks("See {0,choice,0#no cat|1<{0,number} cats} now")]
    assert [text for is_frame, text in parts if is_frame] == [" {0,choice,0#", "|1<", "} "]
    assert (False, "{0,number}") in parts


def test_what_androids_quotes_protected_is_escaped(through):
    form = '<resources><string name="a">%s</string></resources>'
    before = "\"go <x:g example='b'>Al's  inn</x:g>\""
    after = "GO <x:g example='b'>Al\\'s \\u0020inn</x:g>"
    assert through("a.xml", form % before)[1] == form % after


def cues(*texts, step=2):
    times = (f"00:00:{step * n:02},000 --> 00:00:{step * n + 1:02},500" for n in range(len(texts)))
    return "".join(
        f"{n}\n{t}\n{text}\n\n" for n, (t, text) in enumerate(zip(times, texts, strict=True))
    )


@pytest.mark.parametrize(
    ("text", "sources"),
    [
        ("♪ la la\nand so on ♪", ["la la", "and so on"]),
        ("MR. X (V.O.): so\n<i>>> and so</i>", ["so", "and so"]),
        ("Al: so\nBo: and so", ["Al: so", "Bo: and so"]),
        ("[door shuts]\nand so", ["[door shuts]", "and so"]),
        ("<font color=red>so</font>\n<font color=tan>and so</font>", ["so", "and so"]),
        ("so\n<font color=tan>and so</font>", ["so", "and so"]),
        ("<font color=tan>so</font>\nand so", ["so", "and so"]),
        ("so.\\Nand so", ["so.", "and so"]),
    ],
)
def test_speakers_and_lyrics_keep_their_lines(through, text, sources):
    after = re.sub("|".join(map(re.escape, sources)), lambda found: found[0].upper(), text)
    assert through("a.srt", cues(text)) == (sources, cues(after))


@pytest.mark.parametrize(
    ("translation", "shares"),
    [
        (
            "Quand tu viendras, nous irons voir Rex !",
            ["Quand tu\nviendras,", "nous irons", "voir Rex !"],
        ),
        ("你来的时候，我们去看雷克斯。", ["你来的时候，", "我们去看", "雷克斯。"]),
        ("Viens donc.", ["Viens", "donc.", "donc."]),
    ],
)
def test_a_sentence_across_cues_is_translated_as_one(through, translation, shares):
    texts = [f"<i>{text}</i>" for text in ("When you\ncome here", "we will see", "Rex, our dog.")]
    sources, after = through(
        "a.srt", cues(*texts, "Hi Rex"), lambda s: translation * ("we" in s) or s
    )
    assert sources == ["When you come here we will see Rex, our dog.", "Hi Rex"]
    assert after == cues(*(f"<i>{share}</i>" for share in shares), "Hi Rex")


@pytest.mark.parametrize("letter", ["\u1ec7", "e\u0323\u0302"])
def test_cues_are_divided_alike_however_accents_are_encoded(through, letter):
    _, after = through("a.srt", cues("we will", letter * 7), lambda _: "aa bb cc dd")
    assert after == cues("aa bb", "cc dd")


def test_cues_stay_apart_after_a_pause_or_a_title_or_in_a_stored_document(save, through):
    assert len(through("a.srt", cues("we will", "see it", step=9))[0]) == 2
    assert len(through("a.srt", cues("Part one", "It was dark."))[0]) == 2
    document = open_document(save("a.srt", cues("we will", "see it")))
    document.divide_as({"we will"})
    assert [message.source for message in document.messages] == ["we will", "see it"]


@pytest.mark.parametrize(("start", "sentences"), [("00:02,900", 1), ("00:09,000", 2)])
def test_a_pause_is_measured_in_times_that_have_no_hours(save, start, sentences):
    text = f"1\n00:01,000 --> 00:02,500\nwe will\n\n2\n{start} --> 00:11,000\nsee it\n"
    assert len(open_document(save("a.srt", text)).messages) == sentences


def test_what_is_left_untranslated_is_counted(fstsmt, save):
    grammar = save("g.grammar", 'main = "dog":"Hund";')
    assert fstsmt("compile", "grammar", grammar, "--anywhere", "-o", "m").status == 0
    text = '---\na: dog\n---\n[dog](/a "A dog")\n\ncat\n\n<p translate=no>dog</p><pre>dog</pre>'
    said = fstsmt("decode", "m", save("a.md", text)).err
    assert "2 filled (1 the same as the source)" in said and "3 not to be translated" in said


def test_the_ending_arb_is_no_language(save):
    assert [file.language for file in files_in(save("app_cy.arb", "{}").parent)] == ["cy"]


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [("a.SFM", "a", "USFM"), ("a.txt", "\\id MAT a\n\\c 1", "USFM"), ("a", "WEBVTT\n", "vtt")],
)
def test_structured_text_is_refused_by_name(save, name, text, named):
    with pytest.raises(Error, match=named):
        open_document(save(name, text))
