"""Filling the cache of compiled kernels, by doing each kind of work on a tiny corpus."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from fst_smt.progress import first_compilation, silenced, stage
from fst_smt.workers import process_map

if TYPE_CHECKING:
    from fst_smt.api.model import Model
    from fst_smt.store.contents import Contents

_PAIRS = [(f"The {a} {b}", f"Le {b}e {a}e") for a in ("red", "new") for b in ("lamp", "vest")]


def warm(jobs: int) -> None:
    """Compile what the default settings of the common kinds need, in `jobs` processes."""
    tasks: list[Callable[[], object]] = [
        *_OF_SEARCH,
        _use_phrases,
        partial(_train, "giati"),
        partial(_train, "sgiati"),
        partial(_train, "sgiati", tokens="chars"),
        _use_ngrams,
    ]

    def run(number: int) -> None:
        with silenced():
            tasks[number]()

    with stage("compiling kernels", len(tasks)) as advance:
        for _ in process_map(run, range(len(tasks)), jobs):
            advance(1)


@contextmanager
def warming_the_search() -> Iterator[None]:
    """If training turns out to need compiling, compile the search meanwhile, on other cores."""
    helpers = []

    def start() -> None:
        streams = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        for number in range(len(_OF_SEARCH)):
            command = [sys.executable, "-P", "-m", __name__, str(number)]
            helpers.append(subprocess.Popen(command, **streams))  # type: ignore[call-overload]

    token = first_compilation.set(start)
    try:
        yield
    finally:
        first_compilation.reset(token)
        for helper in helpers:
            helper.terminate()
            helper.wait()


def _written_out() -> "Contents":
    """Return a model for which no training is compiled."""
    import numpy as np

    from fst_smt.arrays import Ragged
    from fst_smt.fst.machine import from_start, make_arcs
    from fst_smt.fst.part import Part
    from fst_smt.reordering.spec import Reordering
    from fst_smt.store.contents import Contents
    from fst_smt.text.vocabulary import Vocabulary
    from fst_smt.translation.table import Entries, build_table

    words, labels = Vocabulary(["a", "b"]), np.arange(1, 4)
    pairs = Entries(Ragged.of([[2], [2]]), Ragged.of([[2], [3, 3]])).with_counts()
    parts = {
        "table": build_table(pairs, "table", "source", "target"),
        "lm": Part.weighable("lm", "target", from_start(make_arcs(labels, labels, 1, 0)), "lm"),
    }
    vocabularies, reordering = {"source": words, "target": words}, Reordering.parse("jump:2")
    model = Contents("phrase", "words", vocabularies, parts).with_decoding(reordering=reordering)
    return model.with_weights(dict.fromkeys(model.features, 0.1))


def _tune() -> None:
    from fst_smt.training.settings.translating import Tuning
    from fst_smt.training.tuning.loop import tune

    tune(_written_out(), (["a a"], ["b b a"]), Tuning())


def _search() -> None:
    """Search one option that is written out, since collecting options takes as long to compile."""
    import numpy as np

    from fst_smt.decoder.search import decoder, features, translation_options
    from fst_smt.decoder.search.phrase_lookup import SOURCE_PHRASE
    from fst_smt.decoder.settings import Search
    from fst_smt.decoder.table_model import TableModel

    one, no_costs = np.zeros(1, np.int32), np.zeros((0, 0), np.float32)
    options = translation_options.TranslationOptions(
        records=np.zeros(1, translation_options.OPTION),
        labels=one,
        lm_labels=one[None],
        orientation_scores=no_costs,
        orientation_costs=no_costs,
        ranked=one,
        spans=np.array([(0, 1, 0, 1, 0)], translation_options.SPAN),
        first_span=np.arange(2),
        source_phrases=np.zeros(1, SOURCE_PHRASE),
        walls=np.ones(1, int),
        zones=np.zeros((0, 2), np.int32),
        order_costs=no_costs,
    )
    options.records["end"] = 1
    scorer = TableModel(_written_out()).scorer
    found = decoder.decode(scorer.search_model, options, Search("beam"))
    features.path_words(options, found.paths(1))
    features.path_features(scorer.search_model, scorer.lm_values, options, found.paths(2))


def _train(kind: str, **options: Any) -> "Model":
    from fst_smt.api.model import compile

    model = compile(kind, _PAIRS, dev=_PAIRS, jobs=1, **options)
    model.nbest("the red lamps", 2)
    return model


def _use_phrases() -> None:
    from fst_smt.interactive.session import Session

    model = _train("phrase", letters="yes", reorder="jump:3")
    Session(model.runner).warm_up()
    model.machines("the red lamp")
    model.complete("The red lamp", "l")
    model.update([("the red van", "le vane rede")]).translate("the new van")


def _use_ngrams() -> None:
    from fst_smt.api.model import compile
    from fst_smt.arrays import Ragged
    from fst_smt.guessing.transliteration import best_paths

    model = compile("lm", [target for _, target in _PAIRS], jobs=1)
    model.sample(1)
    best_paths(model.contents.parts["lm"].machine, Ragged.of([[2]]), 1)


_OF_SEARCH = _tune, _search

if __name__ == "__main__":
    _OF_SEARCH[int(sys.argv[1])]()
