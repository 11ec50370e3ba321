"""The contraceptive policies I to VI of Verma, Singh, Singh and Srivastava."""

from leslie.contraception.policies import with_staged_uptake, with_users
from leslie.contraception.targets import required_users
from leslie.contraception.uptake import staged_uptake

__all__ = ["required_users", "staged_uptake", "with_staged_uptake", "with_users"]
