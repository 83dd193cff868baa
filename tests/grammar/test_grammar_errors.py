import pytest

from fst_smt.errors import BudgetError, Error, UsageError


def test_the_whole_message(compiled, tmp_path):
    with pytest.raises(Error) as caught:
        compiled('colour = "red";\nmain =\t"赤":"a" color;\n')
    assert str(caught.value) == (
        f"{tmp_path / 'main.grammar'}:2:16: there is no rule `color`. Did you mean `colour`?\n"
        '    main = "赤":"a" color;\n'
        "                    ^"
    )


@pytest.mark.parametrize(
    ("text", "place", "finding"),
    [
        ('main = "a"', "1:11", "expected `;`, but found the end of the file"),
        ('a = "a"\nmain = a;', "2:6", "Is a `;` missing"),
        ('main = ("a";', "1:12", "expected `)`"),
        ('main = "a" | ;', "1:14", "expected a literal"),
        ('main = "a;', "1:8", "literal is not closed"),
        ("main = “a”;", "1:8", "straight double quotes"),
        ('main = "a"+:"b";', "1:12", "Use parentheses"),
        ('main = "a" -> "b" / "c";', "1:24", "expected `_`"),
        ('exmaple "a" => "b";', "1:1", "Did you mean `example`?"),
        ('list = "a";', "1:1", "word of the language"),
        ('example = "a";', "1:9", "word of the language"),
        ('main = "a";\nmain = "b";', "2:1", "already defined on line 1"),
        ('greeting = "a";', "1:16", "Add: main = greeting;"),
        ("tokens char;", "1:8", "Did you mean `chars`?"),
        ("# new\nversion 2;\nmain = %%;", "2:9", "Upgrade fst-smt"),
        (r'main = "a\q";', "1:10", "no escape"),
        (r'main = "\ud800";', "1:9", "not a character"),
        ("main = [az-a];", "1:10", "no range"),
        (r"main = [\p{Nope}];", "1:9", "no Unicode property"),
        ('main = "a" <-1>;', "1:12", "cost from 0"),
        ('main = "a" <nan>;', "1:12", "cost from 0"),
        ('main = "a"{3,2};', "1:11", "Write {2,3}"),
        ('main = "un‿" "do";', "1:8", "use `tokens chars`"),
        ('main = "a":any;', "1:12", "any token at all"),
        ('main = invert(any:"a");', "1:8", "inverse cannot know"),
        ('main = ("a":"b"):"c";', "1:12", "input(…) or output(…)"),
        ('main = "a" -> "b" / "c" <1> _;', "1:21", "cannot have weights"),
        ('main = ^ "a";', "1:1", "outside the context"),
        ('main = "a" @ "b";', "1:1", "accepts nothing"),
        ('main = "a" main;', "1:1", "accepts nothing"),
        ('main = "a" main "b" | "";', "1:12", "leads back to itself"),
        ('main = "a" b | ""; b = main "b";', "1:24", "leads back to itself"),
        ('main = "a"; unused = "a" @ unused;', "1:28", "leads back to itself"),
        ("main = " + "invert(" * 5000 + '"a"' + ")" * 5000 + ";", "1:", "nested more than 100"),
        ('import "number-en" as n;', "1:8", "Did you mean `numbers-en`?"),
        ('tokens chars; import "numbers-en" as n; main = teen;', "1:48", "Did you mean `n.teen`?"),
        ('main = list("none.tsv");', "1:13", "no file 'none.tsv'"),
        ('main = "a":"b"; example "a" => "c";', "1:25", 'gives "b", not "c"'),
        ('main = "a" "b"; example "a c" => "";', "1:25", 'token 2, "c". It expects "b"'),
        ('main = "a"; reject "a";', "1:20", "should be rejected"),
    ],
    ids=lambda value: value[:30],
)
def test_mistake(compiled, text, place, finding):
    with pytest.raises(Error) as caught:
        compiled(text)
    assert f"main.grammar:{place}" in str(caught.value)
    assert finding in str(caught.value)


@pytest.mark.parametrize(
    ("rows", "finding"),
    [
        ("a\tb\nc d\n", "l.tsv:2:5: this line has no tab"),
        ("a\tb\t0,5\n", "l.tsv:1:5: the weight '0,5' is not a number"),
        ("a\tb\t-1\n", "l.tsv:1:5: a weight is a cost"),
        ("a\tb\t1\tc\n", "l.tsv:1:7: this line has too many columns"),
        ("a;b\nc;d\n", "l.tsv:1:2: every line has `;`"),
        ("\n", "l.tsv is empty"),
    ],
)
def test_mistake_in_a_list(compiled, rows, finding):
    with pytest.raises(Error, match=finding):
        compiled('main = list("l.tsv");', {"l.tsv": rows})


def test_import_cycle(compiled):
    with pytest.raises(Error, match=r"b.grammar:1:8: .* main.grammar → b.grammar → main.grammar"):
        compiled('import "b" as b;', {"b.grammar": 'import "main" as m;'})


def test_imports_must_agree_on_tokens(compiled):
    with pytest.raises(Error, match=r"has `tokens chars`, but main.grammar"):
        compiled('import "numbers-en" as n; main = n.main;')


def test_unknown_names_from_the_caller(compiled):
    with pytest.raises(UsageError, match="Did you mean `back`"):
        compiled('back = "a";', rule="bakc")


DOUBLINGS = "".join(f"r{n + 1} = r{n} r{n};" for n in range(60))


@pytest.mark.parametrize(
    "rules",
    [
        'main = "a"{999999999999};',
        'main = (("a"{100}){100}){100};',
        f'r0 = "a"; {DOUBLINGS} main = r60;',
        'main = [ab]* - ([ab]* "a" [ab]{40});',
        'main = ("a"{9001})* @ ("a"{9007})*;',
        'main = "x" -> "y" / "a" [ab]{40} _;',
        'main = ("a"?){6000};',
    ],
    ids=["count", "nested", "doubling", "determinise", "compose", "rewrite", "epsilons"],
)
def test_blow_up(compiled, capfd, rules):
    with pytest.raises(BudgetError, match=r"main.grammar:2:\d+: .*20,000 states.*--max-states"):
        compiled(f"tokens chars;\n{rules}", max_states=20_000)
    assert capfd.readouterr() == ("", "")


def test_a_larger_budget_lets_it_through(compiled):
    with pytest.raises(BudgetError):
        compiled('main = "a"{100};', max_states=50)
    assert len(compiled('main = "a"{100};', max_states=500).machine.states) == 101
