"""The paper's deterministic guarantees (Section IV) as a controller, and the certificates of Theorems 2 and 5."""

from sack.theory.bounds import Uncertainty
from sack.theory.certificate import Certificate, certify
from sack.theory.controller import CertifiedController

__all__ = ["Certificate", "CertifiedController", "Uncertainty", "certify"]
