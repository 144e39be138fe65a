"""The offline model: its lifting, its file and its training."""

from sack.model.fitting import fit
from sack.model.koopman import KoopmanModel, load_model

__all__ = ["KoopmanModel", "fit", "load_model"]
