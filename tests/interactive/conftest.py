import pytest
from support import write_pairs

import fst_smt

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
