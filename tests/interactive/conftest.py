from contextlib import contextmanager
from threading import Event, Thread

import httpx
import pytest
from support import write_pairs

import fst_smt
from fst_smt.web.server import Server
from fst_smt.web.store import Store
from fst_smt.web.workbench import Workbench

ANIMALS = {"Hund": "dog", "Hase": "hare", "Vogel": "bird", "Fuchs": "fox", "Löwe": "lion"}
SIZES = {"großer": "big", "kleiner": "small", "brauner": "brown", "müder": "tired"}
DEEDS = {"läuft": "runs", "schläft": "sleeps", "springt": "jumps", "wartet": "waits"}
PLACES = {
    "im Garten": "in the garden",
    "am Fluss": "by the river",
    "auf der Wiese": "on the meadow",
    "seit 3 Tagen": "for 3 days",
}


@pytest.fixture(scope="session")
def zoo_files(tmp_path_factory):
    """A synthetic corpus of raw text, small enough to know what its model must say."""
    pairs = [
        (f"Ein {groß} {tier} {tut} {wo}.", f"A {big} {animal} {does} {where}.")
        for tier, animal in ANIMALS.items()
        for groß, big in SIZES.items()
        for tut, does in DEEDS.items()
        for wo, where in PLACES.items()
    ]
    pairs += [
        (f"Der {tier} {tut}, und ein Bär auch.", f"The {animal} {does}, and so does a bear.")
        for tier, animal in ANIMALS.items()
        for tut, does in DEEDS.items()
    ]
    pairs += [pair for words in (ANIMALS, SIZES, DEEDS, PLACES) for pair in words.items()]
    pairs.append(("Ein Gartenvogel wartet.", "A garden bird waits."))  # or no compound is split
    return write_pairs(tmp_path_factory.mktemp("zoo") / "zoo", pairs)


@pytest.fixture(scope="session")
def zoo_folder(zoo_files):
    folder = zoo_files[0].with_name("model")
    fst_smt.compile("phrase", *zoo_files, tune=False).save(folder)
    return folder


@pytest.fixture(scope="session")
def zoo(zoo_folder):
    return fst_smt.load(zoo_folder)


@pytest.fixture
def session(zoo):
    return fst_smt.Session(zoo)


@contextmanager
def serving(model, database, token=None, **options):
    """A client of a real server on loopback, which runs in a thread of this process."""
    with Server("127.0.0.1", 0, token) as server, Store(database) as store:
        workbench, ready = Workbench(fst_smt.Session(model, **options), store, "zoo"), Event()
        thread = Thread(target=server.run, args=(workbench, ready.set))
        thread.start()
        ready.wait()
        try:
            address = server.address.partition("?")[0]
            with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
                yield client
        finally:
            server.stop()
            thread.join()


@pytest.fixture
def serve(zoo, tmp_path):
    def start(model=zoo, database=tmp_path / "work.db", **options):
        return serving(model, database, **options)

    return start


@pytest.fixture
def client(serve):
    with serve() as client:
        yield client
