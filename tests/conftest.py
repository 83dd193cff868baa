from dataclasses import dataclass
from pathlib import Path

import pytest
from support import write_pairs

import fst_smt
from fst_smt.commands import run
from fst_smt.training.demo import hotel_pairs

DATA = Path(__file__).parents[2] / "shared" / "data"


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        assert self.status == 0, self.err
        return self.out.split("\n")[:-1]

    def refused(self, *mentions, status=1):
        """Check that the command failed with one message, which mentions all of these."""
        assert self.status == status, self.err
        (message,) = [
            line
            for line in self.err.splitlines()
            if line.startswith(("fstsmt: ", "Error: ")) and "warning:" not in line
        ]
        for mention in mentions:
            assert str(mention) in message


@pytest.fixture(scope="session", autouse=True)
def own_notes(tmp_path_factory):
    """Keeps the notes on the tests' models out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def fstsmt(capsys, tmp_path, monkeypatch):
    """Runs a command line in this process, in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the real corpora are not in ../shared/data")
    return DATA


@dataclass
class Hotel:
    train: tuple
    dev: tuple
    test: tuple
    unseen: list


@pytest.fixture(scope="session")
def hotel(tmp_path_factory):
    folder, pairs = tmp_path_factory.mktemp("hotel"), hotel_pairs(1400)
    parts = {"train": pairs[200:], "dev": pairs[100:200], "test": pairs[:100]}
    return Hotel(*(write_pairs(folder / name, part) for name, part in parts.items()), pairs[:100])


@pytest.fixture(scope="session")
def models(hotel, tmp_path_factory):
    """A stored model of each trained kind. Tests must not change them."""
    folder = tmp_path_factory.mktemp("models")
    fst_smt.compile("phrase", *hotel.train, tune=False).save(folder / "phrase")
    fst_smt.compile("phrase", *hotel.train, tune=False, preset="fast").save(folder / "fast")
    fst_smt.compile("giati", *hotel.train).save(folder / "giati")
    fst_smt.compile("lm", hotel.train[1]).save(folder / "lm")
    return {path.name: path for path in folder.iterdir()}
