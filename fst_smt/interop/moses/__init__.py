"""Moses' phrase-based models, in and out."""

from fst_smt.interop.moses.settings import MosesSettings
from fst_smt.kinds.kind import Kind

MOSES = Kind("a Moses phrase model", "MOSES.INI", MosesSettings, trainer=".importing:import_moses")
