"""What every later version must keep: databases that are out there, and the routes.

The fixture is never made anew. A new schema version gets a fixture of its own beside it.
"""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import fst_smt
from fst_smt.web.app import application
from fst_smt.web.store import Store, confirmed_pairs, withdrawn_pairs

DATABASE = Path(__file__).parents[1] / "frozen" / "workbench-1.db"

# These only ever gain fields, and what a route takes only gains optional ones.
SUMMARY = "id name format source_language target_language size confirmed translated"
SEGMENT = (
    "warning number source target confirmed state left_out context plural comments numbers_fields"
    " confidence percent revision"
)
DOCUMENT = f"{SUMMARY} segments({SEGMENT}) warning"
MATCH = "source target confirmed percent differences(kind text)"
RESULT = "rank text cost features segments(source source_text target unknown)"
# What each route takes, where ? marks what may be left out; its status; and what it gives.
ROUTES = {
    "GET /api/status": (
        "",
        200,
        "version model kind takes_terms pairs source_language target_language",
    ),
    "POST /api/translate": ("source", 200, "text confirmed"),
    "POST /api/nbest": ("source n?", 200, f"translations({RESULT})"),
    "POST /api/complete": (
        "source context? numbers_fields? plural? prefix? n?",
        200,
        "suggestions",
    ),
    "POST /api/matches": ("source n? plural?", 200, f"matches({MATCH})"),
    "POST /api/doubts": (
        "source context? numbers_fields? plural?",
        200,
        "text confidence? unknown? doubtful?",
    ),
    "GET /api/concordance": ("text n?", 200, "pairs(source target confirmed)"),
    "POST /api/documents/{document}/pretranslation": (
        "first? n?",
        200,
        f"segments({SEGMENT}) next",
    ),
    "POST /api/align": ("source target", 200, "links(source target) terms(source targets)"),
    "POST /api/confirm": ("source target context? plural?", 200, "warning"),
    "GET /api/pairs": ("text? first? n?", 200, "pairs(id source target context plural) total"),
    "DELETE /api/pairs/{pair}": ("", 204, ""),
    "GET /api/documents/{document}/changes": ("since", 200, f"segments({SEGMENT})"),
    "GET /api/memory": ("source_language? target_language?", 200, ""),
    "GET /api/documents": ("", 200, f"documents({SUMMARY})"),
    "POST /api/documents": ("name? text? base64?", 201, DOCUMENT),
    "GET /api/documents/{document}": ("", 200, DOCUMENT),
    "PATCH /api/documents/{document}": ("source_language? target_language?", 200, SUMMARY),
    "DELETE /api/documents/{document}": ("", 204, ""),
    "GET /api/documents/{document}/download": ("format?", 200, ""),
    "PUT /api/documents/{document}/segments/{number}": (
        "target confirm? revision? writer?",
        200,
        f"{SEGMENT} related({SEGMENT})",
    ),
    "GET /api/documents/{document}/segments/{number}/explanation": ("", 200, ""),
    "GET /api/terms": ("", 200, "terms(id source target)"),
    "POST /api/terms": ("source target", 201, "id source target"),
    "DELETE /api/terms/{term}": ("", 204, ""),
}


def test_the_routes_and_their_fields():
    described = application(None).openapi()

    def fields(schema):
        if name := schema.get("items", schema).get("$ref"):
            schema = described["components"]["schemas"][name.rpartition("/")[2]]
        for name, inner in schema.get("properties", {}).items():
            nested = " ".join(fields(inner))
            yield name + "?" * (name not in schema.get("required", ())) + (nested and f"({nested})")

    def body(message):
        return fields(message.get("content", {}).get("application/json", {}).get("schema", {}))

    def signature(route):
        query = [p for p in route.get("parameters", ()) if p["in"] == "query"]
        takes = [p["name"] + "?" * (not p["required"]) for p in query]
        status, answer = min(route["responses"].items())
        takes += body(route.get("requestBody", {}))
        return " ".join(takes), int(status), " ".join(body(answer))

    assert {
        f"{method.upper()} {path}": signature(route)
        for path, routes in described["paths"].items()
        for method, route in routes.items()
    } == ROUTES


def test_the_manual_has_every_route():
    manual = (Path(__file__).parents[2] / "docs" / "tasks" / "workbench.md").read_text()
    assert [route for route in ROUTES if f"`{route}`" not in manual] == []


@pytest.mark.parametrize("tokens", ["words", "space"])
def test_the_first_database_opens_whole(serve, zoo, zoo_files, tmp_path, tokens):
    """Under other tokens than it was made with, its pairs are linked anew."""
    model = zoo if tokens == "words" else fst_smt.compile("giati", *zoo_files, tokens=tokens)
    with serve(model, Path(shutil.copyfile(DATABASE, tmp_path / "old.db"))) as client:

        def get(path):
            return client.get(f"/api/{path}").raise_for_status()

        def translate(source):
            return client.post("/api/translate", json={"source": source}).json()["text"]

        assert [[*summary.values()][:7] for summary in get("documents").json()["documents"]] == [
            [3, "zoo.xlf", "xliff", "de", "en", 1, 1],
            [2, "zoo.po", "po", None, "en", 1, 1],
            [1, "zoo.txt", "text", None, None, 3, 1],
        ]
        assert get("documents/1/download").text == (
            "A big hound runs in the garden. The ha\n\nשלום 😀\n"
        )
        assert get("documents/2/download").content.endswith(b'\nmsgid "L\xf6we"\nmsgstr "lion"\n')
        assert '"translated">A <g id="1">fox</g></target>' in get("documents/3/download").text
        assert get("terms").json()["terms"] == [{"id": 1, "source": "Fluss", "target": "stream"}]
        assert get("memory").text.count("<tu>") == 4 and translate("Gute Nacht.") == "Good night."
        assert {"hound", "stream"} <= {*translate("Ein müder Hund am Fluss schläft").split()}
        edit = {"target": "The hare waits.", "confirm": True}
        assert client.put("/api/documents/1/segments/1", json=edit).json()["confirmed"]


def rows_of(path):
    with closing(sqlite3.connect(path)) as database:
        tables = "documents", "segments", "pairs", "terms", "sqlite_sequence"
        rows = [row for name in tables for row in database.execute(f"SELECT * FROM {name}")]
        return database.execute("PRAGMA user_version").fetchone()[0], rows


@pytest.mark.parametrize(
    ("old", "pair"), [(1, ("Löwe", "lion", "", "")), (2, ("Warten", "Ждать", "button", ""))]
)
def test_the_migration_keeps_every_value(tmp_path, old, pair):
    path = Path(shutil.copyfile(DATABASE.with_name(f"workbench-{old}.db"), tmp_path / "old.db"))
    (_, before), pairs = rows_of(path), confirmed_pairs(path)
    assert rows_of(path)[0] == old and pair in pairs
    for _ in range(2):
        with Store(path):
            version, after = rows_of(path)
        assert version == 3 and confirmed_pairs(path) == pairs
        assert [new[: len(old)] for old, new in zip(before, after, strict=True)] == before


def test_a_migration_that_fails_changes_nothing(tmp_path):
    path = Path(shutil.copyfile(DATABASE, tmp_path / "old.db"))
    with closing(sqlite3.connect(path)) as database:
        database.execute("ALTER TABLE segments ADD percent")  # The last step will fail on this.
    before = rows_of(path)
    with pytest.raises(fst_smt.Error, match="duplicate column"):
        Store(path)
    assert rows_of(path) == before


def test_the_second_database_opens_whole(serve, tmp_path):
    path = Path(shutil.copyfile(DATABASE.with_name("workbench-2.db"), tmp_path / "old.db"))
    with serve(database=path) as client:
        rows = client.get("/api/documents/1").json()["segments"]
        assert [row["state"] for row in rows] == ["draft"] * 3 + ["confirmed"] + ["draft"] * 2 + [
            "translated"
        ]
        assert rows[3]["comments"] == "a verb" and 0 < rows[5]["confidence"] < 1
        text = client.get("/api/documents/1/download").text
        assert '"button"\nmsgid "Warten"\nmsgstr "Ждать"' in text and text.count("fuzzy") == 3
        assert text.count("Machine translation") == 3


def test_the_third_database_opens_whole(serve, tmp_path):
    path = Path(shutil.copyfile(DATABASE.with_name("workbench-3.db"), tmp_path / "old.db"))
    assert confirmed_pairs(path)[0] == ("Close %d files", "Zamknij %d dokumenty", "[1]", "few")
    assert withdrawn_pairs(path) == [("Save", "Ratuj", "menu", "")]
    with serve(database=path) as client:
        rows = client.get("/api/documents/1").json()["segments"]
        assert [row["state"] for row in rows] == ["draft", "confirmed"] * 2 + ["draft"]
        assert [row["revision"] for row in rows] == [1, 7, 3, 6, 5]
        assert (rows[4]["plural"], rows[4]["confidence"], rows[4]["percent"]) == (
            "many",
            0.9065,
            68,
        )
        text = client.get("/api/documents/1/download").text
        assert 'msgstr[1] "Zamknij %d dokumenty"\nmsgstr[2] "Zamknij %d plików"' in text
        assert text.count("Machine translation") == text.count("fuzzy") == 2
        assert client.get("/api/terms").json()["terms"][0]["target"] == "okienko"


def test_an_old_database_learns_from_its_files_what_it_did_not_keep(serve, tmp_path):
    """Version 2 had no plural form for a pair, and took a unit that needs review for finished."""
    path = Path(shutil.copyfile(DATABASE.with_name("workbench-2.db"), tmp_path / "old.db"))
    unit = '<source>Hase</source><target state="needs-review-translation">hare</target>'
    file = f"<xliff><file><trans-unit>{unit}</trans-unit></file></xliff>".encode()
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "INSERT INTO documents VALUES (2, 'a.xlf', 'xliff', 'de', 'en', ?)", [file]
        )
        database.executescript("""
            INSERT INTO segments (document, number, source, target, finished, is_line)
            VALUES (2, 0, 'Hase', 'hare', 'hare', 0);
            INSERT INTO pairs VALUES (2, '%d Hunde', '%d псов', '', '', '', '[2]');
            UPDATE segments SET target = '%d псов', pair = 2 WHERE document = 1 AND number = 2;
        """)
    with serve(database=path) as client:
        assert client.get("/api/pairs").json()["pairs"][0]["plural"] == "many"
        assert client.get("/api/documents/2").json()["segments"][0]["state"] == "draft"
        client.put("/api/documents/2/segments/0", json={"target": "hare", "confirm": True})
        assert 'state="translated">hare' in client.get("/api/documents/2/download").text
