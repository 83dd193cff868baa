import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import fst_smt
from fst_smt.documents import Filling, open_document
from fst_smt.documents.plurals import with_branches
from fst_smt.formats.corpora import read_parallel_text
from fst_smt.formats.plurals import gettext_forms, gettext_rule
from fst_smt.text.raw.damage import damage
from fst_smt.web.filling import Layout
from fst_smt.web.store import StoredSegment


def header(language):
    return (
        f'msgid ""\nmsgstr ""\n"Language: {language}\\n"\n'
        f'"Plural-Forms: {gettext_rule(language)}\\n"\n'
        '"Content-Type: text/plain; charset=UTF-8\\n"\n\n'
    )


def entry(singular, plural, *forms, flag="c-format"):
    texts = "".join(f'msgstr[{at}] "{form}"\n' for at, form in enumerate(forms or [""]))
    return f'#, {flag}\nmsgid "{singular}"\nmsgid_plural "{plural}"\n{texts}\n'


def labelled(path, language):
    """Return a file with its language's forms, each text marked with its category."""
    document = open_document(path)
    document.add_plural_forms(language)
    fillings = [Filling(f"{m.plural}: {m.source}") for m in document.messages]
    return document.filled(fillings).data.decode()


@pytest.mark.parametrize(
    ("language", "count", "rule", "categories"),
    [
        ("cs", 3, "n==1 ? 0 : n>=2 && n<=4 ? 1 : 2", "one few other"),
        ("lv", 3, "n%10==1 && n%100!=11 ? 0 : n != 0 ? 1 : 2", "one other zero"),
        (
            None,
            3,
            "n==1 ? 0 : n%10>=2 && n%10<=4 && (n%100<10 || n%100>=20) ? 1 : 2",
            "one few many",
        ),
        ("ja", 1, "0", "other"),
        ("de", 2, "EXPRESSION", "one other"),
    ],
)
def test_a_header_gives_each_form_its_category(language, count, rule, categories):
    assert [form.category for form in gettext_forms(count, rule, language)] == categories.split()


@pytest.mark.parametrize(
    ("language", "first"),
    [("de", "One cat"), ("pt_PT", "One cat"), ("pt_BR", "%d cats"), ("uk", "%d cats")],
)
@pytest.mark.parametrize("flag", ["c-format", "no-wrap"])
def test_a_form_that_serves_other_numbers_than_1_has_the_count(save, language, first, flag):
    path = save("a.po", header(language) + entry("One cat", "%d cats", flag=flag))
    assert open_document(path).messages[0].source == first


CHECKED = [
    ("fr", "c", "One cat", "%d cats", ["%d chat", "%d de chats", "%d chats"], True),
    ("fr", "c", "One cat", "%d cats", ["un chat", "%'d de chats", "%5i chats"], True),
    ("fr", "c", "One cat", "%d cats", ["%d chat", "%d de chats", "des chats"], False),
    ("uk", "c", "One cat", "%d cats", ["один кіт", "%d коти", "%d котів"], False),
    ("ar", "c", "%d cat", "%d cats", ["لا", "قطة", "قطتان", "%d قطط", "%d قطة", "%d قطة"], True),
    ("de", "c", "%d cat in %s", "%d cats in %s", ["Katze in %s", "%d in %s"], False),
    ("de", "c", "%d cat in %s", "%d cats in %s", ["Katze in %2$s", "%d in %s"], False),
    ("de", "c", "%s has %d cat", "%s has %d cats", ["%s hat eine", "%2$d hat %1$s"], True),
    ("de", "c", "%*d cat: %m", "%*d cats: %m", ["%*d Katze", "%m: %*d Katzen"], True),
    ("de", "c", "%ld cat", "%ld cats", ["%ld Katze", "%d Katzen"], False),
    ("de", "python", "%s has %d", "%s has %d", ["%s hat eine", "%s hat %d"], False),
    ("de", "python", "%(n)d cat", "%(n)d cats", ["Katze", "%(n)d, ja %(n)d Katzen"], True),
    ("de", "python-brace", "{n} cat", "{n} cats", ["Katze", "{n} Katzen"], True),
    ("ja", "c", "%d cat", "%d cats", ["猫"], False),
]  # fmt: skip


@pytest.mark.parametrize(("language", "syntax", "singular", "plural", "forms", "is_sound"), CHECKED)
def test_fields_are_checked_as_by_msgfmt(save, language, syntax, singular, plural, forms, is_sound):
    flag = f"{syntax}-format"
    document = open_document(save("a.po", header(language) + entry(singular, plural, flag=flag)))
    data, refused = document.filled([Filling(form, confirmed=True) for form in forms])
    wanted = header(language) + entry(singular, plural, *forms, flag=flag)
    assert (data.decode() == wanted, not refused) == (is_sound, is_sound)
    if shutil.which("msgfmt"):
        command = ["msgfmt", "-c", "-o", "-", save("b.po", wanted)]
        assert (subprocess.run(command, capture_output=True).returncode == 0) == is_sound


@pytest.mark.parametrize(
    "start", ['msgid ""\nmsgstr "Plural-Forms: nplurals=INTEGER; plural=EXPRESSION;\\n"\n\n', ""]
)
@pytest.mark.parametrize(("language", "categories"), [("sl", "one two few other"), ("ko", "other")])
def test_a_template_gets_the_rule_of_the_language(save, start, language, categories):
    text = labelled(save("a.pot", start + entry("%d cat", "%d cats", "", "")), language)
    assert gettext_rule(language) in text
    assert text.count("msgstr[") == len(categories.split())
    messages = open_document(save("b.po", text)).messages
    assert [m.translation.partition(":")[0] for m in messages] == categories.split()


def test_android_gets_the_items_of_the_language(save):
    path = save(
        "strings.xml",
        '<resources>\n  <plurals name="c">\n    <item quantity="one">One cat</item>\n'
        '    <item quantity="other">%d <b>cats</b></item>\n  </plurals>\n</resources>',
    )
    items = {
        language: [
            (item.get("quantity"), "".join(item.itertext()))
            for item in ElementTree.fromstring(labelled(path, language)).iter("item")
        ]
        for language in ("uk", "ja")
    }
    assert items["uk"] == [(name, f"{name}: %d cats") for name in ("one", "few", "many", "other")]
    assert items["ja"] == [("other", "other: %d cats")]
    assert '>\n    <item quantity="few">few: %d <b>cats</b></item>\n    <' in labelled(path, "uk")


def test_i18next_gets_the_keys_of_the_language(save):
    source = {
        "a": {"cat_zero": "No cats", "cat_one": "One cat", "cat_other": "{{count}} cats"},
        "rank_ordinal_one": "{{count}}st place",
        "rank_ordinal_other": "{{count}}th place",
        "kind_other": "Other",
        "dog_other": "{{count}} dogs",
    }
    found = json.loads(labelled(save("en.json", json.dumps(source, indent=2)), "uk"))
    forms = {f"cat_{name}": name + ": {{count}} cats" for name in ("one", "few", "many", "other")}
    assert found["a"] == {"cat_zero": "zero: No cats", **forms}
    assert found.keys() - source.keys() == {"rank_ordinal_few", "dog_one", "dog_few", "dog_many"}


@pytest.mark.parametrize(("language", "is_taken"), [("ar", True), ("uk", False)])
def test_only_a_rare_form_may_spell_its_count_out(save, language, is_taken):
    document = open_document(
        save("en.json", '{"c_one": "{{count}} cat", "c_other": "{{count}} cats"}')
    )
    document.add_plural_forms(language)
    fillings = [Filling("a cat") if m.plural == "one" else None for m in document.messages]
    assert (not document.filled(fillings).refused) == is_taken


@pytest.mark.parametrize(
    ("language", "source", "wanted"),
    [
        (
            "uk",
            "{n, plural, =0{None} one{A cat} other{# cats}}",
            "{n, plural, =0{:None} one{one:# cats} few{few:# cats} many{many:# cats} "
            "other{other:# cats}}",
        ),
        (
            "de",
            "See {n} cat{n,plural,\n =1 {}\n other {s}\n}.",
            "{n,plural,\n =1 {:See {n} cat.}\n other {other:See {n} cats.}\n}",
        ),
        (
            "ja",
            "{a, plural, one {x} other {# xs}} and {b, select, m {he} other {l'}}",
            ":{a, plural, other {other:# xs}} and {b, select, m {:he} other {:l’}}",
        ),
        ("ja", "No. # {n, plural, other {y}}", ":No. # {n, plural, other {other:y}}"),
    ],
)
def test_an_icu_message_gets_the_branches_of_the_language(language, source, wanted):
    assert with_branches(source, language, lambda b: f"{b.plural}:{b.text}") == wanted
    assert damage(source, wanted) is None


@pytest.mark.parametrize(
    ("name", "source", "target"),
    [
        (
            "{}.json",
            {"c_one": "One cat", "c_other": "{n} cats"},
            {"c_one": "{n} кіт", "c_few": "{n} коти", "c_many": "{n} котів"},
        ),
        (
            "app_{}.arb",
            {"c": "{n, plural, one{One cat} other{{n} cats}}"},
            {"c": "{n, plural, one{{n} кіт} few{{n} коти} many{{n} котів} other{{n} кота}}"},
        ),
    ],
)
def test_two_catalogues_give_a_pair_for_each_form(save, name, source, target):
    files = save(name.format("en"), json.dumps(source)), save(name.format("uk"), json.dumps(target))
    pairs = [(p.source, p.target, p.plural) for p in read_parallel_text(files).whole()]
    forms = ("кіт", "one"), ("коти", "few"), ("котів", "many")
    assert pairs[:3] == [("{n} cats", "{n} " + word, plural) for word, plural in forms]


# These pairs are synthetic. `з` governs the genitive, in which few and many share a form.
NOUNS = {
    "table": "стіл столи столів стола",
    "book": "том томи томів тому",
    "nail": "цвях цвяхи цвяхів цвяха",
    "roof": "дах дахи дахів даху",
}
VERBS = {"Found": "Знайдено", "Sold": "Продано", "Bought": "Куплено", "Lost": "Втрачено"}
GOVERNING = {"Out of": "Із", "Made of": "Зроблено з"}
UNSEEN = ("Sold", "table"), ("Made of", "roof")


def forms_of(verb, noun):
    one, few, many, genitive = NOUNS[noun].split()
    words = (one, few, many) if verb in VERBS else (genitive, many, many)
    return [f"{(VERBS | GOVERNING)[verb]} %d {word}" for word in words]


def test_a_model_learns_which_form_goes_with_which_category(fstsmt, save):
    pairs = [(v, n) for v in VERBS | GOVERNING for n in NOUNS if (v, n) not in UNSEEN]
    entries = [entry(f"{v} %d {n}", f"{v} %d {n}s", *forms_of(v, n)) for v, n in pairs]
    plain = 'msgid "Sold %d tables"\nmsgstr "Продано %d столів"\n'
    corpus = save("uk.po", header("uk") + "".join(entries) + plain)
    assert fstsmt("compile", corpus, "-o", "m", "--no-tune", "-j", 1).status == 0
    new = save(
        "new.po", header("uk") + "".join(entry(f"{v} %d {n}", f"{v} %d {n}s") for v, n in UNSEEN)
    )
    messages = open_document(save("out.po", fstsmt("decode", "m", new).out)).messages
    assert [m.translation for m in messages] == [form for p in UNSEEN for form in forms_of(*p)]
    arb = save("a.arb", '{"a": "Sold {n, plural, one{one table} other{# tables}}"}')
    wanted = "{n, plural, one{Продано # стіл} few{Продано # столи} many{Продано # столів} other{"
    assert json.loads(fstsmt("decode", "m", arb).out)["a"].startswith(wanted)


def test_a_stored_segment_still_fills_a_form_whose_source_is_now_the_plural(save):
    document = open_document(save("a.po", header("fr") + entry("One cat", "%d cats")))
    texts = [("One cat", "%d chat"), ("%d cats", "%d de chats"), ("%d cats", "%d chats")]
    segments = [StoredSegment(at, *t, f"[{at}]", f"msgstr[{at}]") for at, t in enumerate(texts)]
    data, reasons = Layout(document, segments).filled(segments)
    assert (b'msgstr[0] "%d chat"' in data, reasons) == (True, {})


@pytest.mark.parametrize("text", ['"a_other": "{{count}} cats"', '"a": "{n, plural, other{cats}}"'])
def test_an_unknown_language_is_warned_of(fstsmt, save, text):
    grammar = save("g.grammar", 'main = "cats":"Katzen";')
    assert fstsmt("compile", "grammar", grammar, "--anywhere", "-o", "m").status == 0
    outcome = fstsmt("decode", "m", save("a.json", f"{{{text}}}"))
    assert "Katzen" in outcome.out
    assert "plurals keep the source's categories" in outcome.err


def test_forms_are_learnt_from_later_pairs_and_are_part_of_the_machines(fstsmt, save):
    plain = "".join(f'msgid "{v} %d tables"\nmsgstr "{t} %d столів"\n\n' for v, t in VERBS.items())
    corpus = save("uk.po", header("uk") + plain)
    assert fstsmt("compile", corpus, "-o", "m", "--no-tune", "-j", 1).status == 0
    assert fst_smt.load("m").translate("Sold %d tables", plural="few") == "Продано %d столів"
    later = entry("Lost %d table", "Lost %d tables", *forms_of("Lost", "table"))
    assert fstsmt("update", "m", save("more.po", header("uk") + later), "-j", 1).status == 0
    model = fst_smt.load("m")
    assert model.translate("Sold %d tables", plural="few") == "Продано %d столи"
    assert model.machines("Sold %d tables", plural="few").text() == "Продано %d столи"
    terms = {"tables": "столів"}
    assert model.translate("Sold %d tables", plural="few", terms=terms) == "Продано %d столів"


def test_the_entries_of_a_browser_extension_are_no_plurals(save):
    source = {"cat_one": {"message": "A cat"}, "cat_other": {"message": "Cats"}}
    found = json.loads(labelled(save("messages.json", json.dumps(source)), "uk"))
    assert found == {"cat_one": {"message": ": A cat"}, "cat_other": {"message": ": Cats"}}


@pytest.mark.parametrize(("given", "named"), [("", "pt_BR"), ("pt", "pt")])
def test_a_template_gets_its_language_and_a_catalogue_keeps_its_own(save, given, named):
    text = f'msgid ""\nmsgstr ""\n"Language: {given}\\n"\n\n' + entry("One cat", "%d cats")
    document = open_document(save("cats.pot", text))
    document.add_plural_forms("pt-BR")
    document.name_target("pt-BR")
    filled = document.filled([None] * len(document.messages)).data.decode()
    assert f'"Language: {named}\\n"' in filled
